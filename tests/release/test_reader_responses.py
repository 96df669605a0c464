"""How `discretize` reads a measured response. The design keeps the table that was read."""

import control
import numpy as np
import pytest

import fbt_opt
from tests.release.reading import refusal

# A first-order fit is quick, but may be warned of as a poor one.
pytestmark = pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")

HERTZ = np.geomspace(100, 10_000, 6)
LOW_PASS = 1 / (1 + 1j * HERTZ / 1000)
DB, DEGREES = 20 * np.log10(np.abs(LOW_PASS)), np.degrees(np.angle(LOW_PASS))
TRUTH = np.array([HERTZ, DB, DEGREES])


def fitted(response):
    return fbt_opt.discretize(response=response, fs=48_000, max_order=1)


def columns(response):
    """Return the frequencies, the gains in dB and any phases in degrees, as they were read."""
    table = fitted(response).spec.table
    return np.array([x for x in (table.frequency, table.gain_db, table.phase) if x is not None])


def lines(form, *values):
    return "".join(form.format(*row) + "\n" for row in zip(*(values or TRUTH), strict=True))


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="table.txt", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return saved


COMMAS, SPACES = lines("{},{},{}"), lines("{} {} {}")
LAYOUTS = {
    "no header": SPACES,
    "bars": "Hz|dB|deg\n" + lines("{}|{}|{}"),
    "a header in a comment": "* To 20 kHz\n* Freq(kHz) SPL(dB) Phase(degrees)\n"
    + lines("{} {} {}", HERTZ / 1e3, DB, DEGREES),
    "a comment with one word of a header": "# phase was inverted\n" + SPACES,
    "comments among the rows": "Hz,dB,deg\n" + COMMAS.replace("\n", "\n! checked\n// twice\n", 1),
    "400 titles": "words\n" * 400 + "Hz,dB,deg\n" + COMMAS,
    "decimal commas and kHz": "Frequenz [kHz];Pegel [dB];Phase [°]\n"
    + lines("{};{};{}", HERTZ / 1e3, DB, DEGREES).replace(".", ","),
    "MHz": "MHz\tdB\tdeg\n" + lines("{}\t{}\t{}", HERTZ / 1e6, DB, DEGREES),
    "falling frequencies": lines("{},{},{}", *TRUTH[:, ::-1]),
    "a column of remarks": "Hz, dB, deg, remark\n" + lines("{}, {}, {}, ok"),
    "names over units": "Bode\nf,phase,loss\nHz,deg,dB\n" + lines("{},{},{}", HERTZ, DEGREES, -DB),
    "a title over two rows of units": "time,time,time\nHz,dB,deg\n(Hz),(dB),(deg)\n" + COMMAS,
    "a title with one number, and no header": "Run,4,left\n" + COMMAS,
    "a gain of zero at DC": "Hz,dB,deg\n0,-inf,0\n" + COMMAS,
    "radians and a linear gain": "omega (rad/s),magnitude (linear),phase (rad)\n"
    + lines("{},{},{}", 2 * np.pi * HERTZ, np.abs(LOW_PASS), np.angle(LOW_PASS)),
    "real and imaginary": "Hz,real,imag\n" + lines("{},{},{}", HERTZ, LOW_PASS.real, LOW_PASS.imag),
    "a power and a lag": "Hz,Power (linear),Phase lag (deg)\n"
    + lines("{},{},{}", HERTZ, np.abs(LOW_PASS) ** 2, -DEGREES),
    "LTspice, polar": "Freq.\tV(out)\n" + lines("{:e}\t({:e}dB,{:e}°)"),
    "LTspice, Cartesian": "Freq.\tV(out)\n"
    + lines("{:.9e}\t{:.9e},{:.9e}", HERTZ, LOW_PASS.real, LOW_PASS.imag),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_same_table(saved, name):
    assert columns(saved(LAYOUTS[name])) == pytest.approx(TRUTH)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_each_encoding_gives_the_same_table(saved, encoding):
    assert columns(saved(LAYOUTS["LTspice, polar"], encoding=encoding)) == pytest.approx(TRUTH)


def test_a_zma_file_is_in_ohms(saved):
    text = lines("{} {} {}", HERTZ, np.abs(LOW_PASS), DEGREES)
    assert columns(saved(text, "driver.zma")) == pytest.approx(TRUTH)


@pytest.mark.parametrize(
    "response",
    [tuple(TRUTH), TRUTH, TRUTH.T, (HERTZ, LOW_PASS), control.frd(LOW_PASS, 2 * np.pi * HERTZ)],
    ids=["a tuple", "a row each", "a column each", "complex", "an FRD"],
)
def test_each_form_in_memory_gives_the_same_table(response):
    assert columns(response) == pytest.approx(TRUTH)


def test_an_array_needs_four_frequencies_to_show_which_way_it_lies():
    assert columns(TRUTH[:, :4].T) == pytest.approx(TRUTH[:, :4])
    with refusal("tuple"):
        fitted(TRUTH[:, :3])


@pytest.mark.parametrize(
    "text", [lines("{0},{1}"), "Hz,dB,deg\n" + lines("{0},{1},0")], ids=["no column", "zeros"]
)
def test_a_table_may_have_no_phase(saved, text):
    assert columns(saved(text)) == pytest.approx(TRUTH[:2])


# A word that the refusal must have, and the file.
IN_DOUBT = {
    "linear": "freq,magnitude\n" + lines("{},{}", HERTZ, np.abs(LOW_PASS)),
    "rad/s": "omega,dB\n" + lines("{0},{1}"),
    "gain": "Hz,left dB,right dB\n" + lines("{0},{1},{1}"),
    "lag": "Hz,dB,Phase lag (deg)\n" + COMMAS,
    "columns": lines("{0},1.5,{1},{2}"),
    "unit": "# frequencies are in kHz here\n" + lines("{0},{1}"),
    "thousands": "1.000;-3\n2.000;-4\n",
    "row 1": "50,oops,-3\n" + COMMAS,
}


@pytest.mark.parametrize("word", IN_DOUBT)
def test_a_doubtful_file_is_refused(saved, word):
    with refusal(word):
        fitted(saved(IN_DOUBT[word]))


def falling(decibels, phase):
    """Return a table whose gain and phase fall by so much."""
    return np.array([HERTZ, np.linspace(0, -decibels, 6), np.linspace(0, -phase, 6)])


@pytest.mark.parametrize(("decibels", "phase"), [(1, 8), (20, 25), (80, 40)])
def test_a_phase_with_no_unit_is_in_degrees_if_it_is_large_for_the_gain(saved, decibels, phase):
    table = falling(decibels, phase)
    assert columns(saved(lines("{},{},{}", *table))) == pytest.approx(table)


@pytest.mark.parametrize(("decibels", "phase"), [(1, 5), (20, 15), (80, 25)])
def test_a_smaller_one_may_be_in_radians(saved, decibels, phase):
    with refusal("radians"):
        fitted(saved(lines("{},{},{}", *falling(decibels, phase))))


def measured_twice(decibels=0, degrees=0, fraction=0):
    """Return the table with two rows in place of its third, which differ by so much."""
    table = np.insert(TRUTH, 2, TRUTH[:, 2], axis=1)
    table[:, 2:4] += np.outer([fraction * HERTZ[2], decibels, degrees], [-0.5, 0.5])
    return table


@pytest.mark.parametrize(
    "apart", [{"decibels": 2.5}, {"degrees": 25}, {"fraction": 7e-10}], ids=str
)
def test_repeats_that_agree_are_averaged(apart):
    assert columns(measured_twice(**apart)) == pytest.approx(TRUTH)


@pytest.mark.parametrize("apart", [{"decibels": 3.5}, {"degrees": 35}], ids=str)
def test_repeats_that_disagree_are_refused(apart):
    with refusal("response"):
        fitted(measured_twice(**apart))


def test_frequencies_over_a_billionth_apart_are_no_repeats():
    table = measured_twice(fraction=1.5e-9)
    assert columns(table) == pytest.approx(table)


@pytest.mark.parametrize(
    ("gains", "kept"),
    [([-2.5, 0, -1], [0, 100, 200]), ([-3.5, 0, -1], [100, 200]), ([-3.5, 0], [0, 100])],
)
def test_a_row_at_dc_is_left_out_if_it_is_over_3_db_off_and_two_rows_remain(gains, kept):
    assert columns((100 * np.arange(len(gains)), gains))[0].tolist() == kept


# The phase as it is written, and as it really is.
PHASES = {
    "wrapped": ([0, -70, -140, 150, 80, 10], [0, -70, -140, -210, -280, -350]),
    "wrapped within 200 degrees": ([0, -50, -100, 100, 50, 0], [0, -50, -100, -260, -310, -360]),
    "wrapped, with steps that turn": ([90, 0, -100, 100, 0, -100], [90, 0, -100, -260, -360, -460]),
    "wrapped at its only step": ([-110, 140], [-110, -220]),
    "wrapped after one and a half turns": (
        [0, -150, -300, -450, -240, -390],
        [0, -150, -300, -450, -600, -750],
    ),
    "unwrapped, in long steps": ([0, -20, -60, -140, -330, -530],) * 2,
    "unwrapped, with one step back": ([0, -200, -400, -500, -370, -470],) * 2,
}


@pytest.mark.parametrize("name", PHASES)
def test_the_phase_is_unwrapped_if_it_needs_to_be(name):
    written, real = PHASES[name]
    count = len(real)
    assert columns((HERTZ[:count], DB[:count], written))[2] == pytest.approx(real)


@pytest.mark.parametrize(("step", "is_noted"), [(100, False), (150, True), (250, False)])
def test_a_step_in_phase_of_nearly_half_a_turn_gets_a_note(step, is_noted):
    notes = fitted((HERTZ, DB, -step * np.arange(6))).notes
    assert any(f"{step} degrees" in note for note in notes) == is_noted


def test_a_table_has_2_to_100_000_rows():
    def flat(count):
        return np.linspace(100, 10_000, count), np.zeros(count)

    for count in (2, 60_000):
        assert columns(flat(count)).shape == (2, count)
    for count in (1, 100_001):
        with refusal("rows"):
            fitted(flat(count))


def test_a_gain_is_within_1000_db():
    assert columns(([100, 200], [-600, -601]))[1].tolist() == [-600, -601]
    with refusal("gain"):
        fitted(([100, 200], [-1100, -1101]))


def test_a_file_may_have_20_mb(saved):
    def padded(megabytes):
        return saved(COMMAS.replace("\n", "\n" + ("#" * 9999 + "\n") * 100 * megabytes, 1))

    assert columns(padded(11)) == pytest.approx(TRUTH)
    with refusal("bytes"):
        fitted(padded(21))
