"""Tables of known analog filters: reading them, and fitting them without following their noise."""

import json
from pathlib import Path

import control
import numpy as np
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import InputError
from fbt_opt.commands.conversion_input import read_table
from fbt_opt.designs.design_file import loads
from fbt_opt.model.table import MAX_ROWS
from fbt_opt.targets.table import Curve

FS = 48_000
FINE = np.geomspace(20, 20_000, 20_000)
ROWS = ([100, 1500, 20_000], [-0.5, -6.25, -20], [-10, -100, -200])


def shelf(hertz):
    return (1 + 1j * hertz / 200) / (1 + 1j * hertz / 2000)


def resonance(hertz):
    p = 1j * hertz / 1000
    return (p**2 + p / 3 + 1) / (p**2 + p / 30 + 1)


def inverted_high_pass(hertz):
    p = 1j * hertz / 80
    return -(p**2) / (p**2 + 1.2 * p + 1)


def decibels(values):
    return 20 * np.log10(np.abs(values))


def measured(system, rows, noise_db=0.0):
    hertz = np.geomspace(20, 20_000, rows)
    noise = [1, 1j] @ np.random.default_rng(0).normal(size=(2, rows))
    return hertz, system(hertz) * 10 ** (noise_db * noise / 20)


def response_of(design, hertz=FINE):
    return signal.sosfreqz(design.sos, hertz, fs=FS)[1]


def saved(folder, text, name="table.txt", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "latin-1"])
@pytest.mark.parametrize(
    "text",
    [
        "100 -0.5 -10\n1500 -6.25 -100\n20000 -20 160\n",
        "* Measured to 20 kHz\n* Freq(Hz) SPL(dB) Phase(degrees)\n100 -0.5 -10\n"
        "1500 -6.25 -100\n20000 -20 -200",
        "Frequenz [kHz];Pegel [dB];Phase [°]\r\n20;-20;160\r\n1,5;-6,25;-100\r\n0,1;-0,5;-10\r\n",
        "Hz, dB, deg, remark\n100, -0.5, -10, ok\n1500, -6.25, -100, ok\n20000, -20, 160,\n",
        "Bode\nf,phase,gain\nkHz,deg,dB\n0.1,-10,-0.5\n1.5,-99,-6\n1.5,-101,-6.5\n20,160,-20\n",
        "Freq.\tV(out)\n1e2\t(-5e-1dB,-10°)\n1.5e3\t(-6.25dB,-1e2°)\n2e4\t(-20dB,160°)\n",
        "# freq_hz, gain_db, phase_deg\n0,-inf,0\n100,-0.5,-10\n1500,-6.25,-100\n2e4,-20,160\n",
        "omega (rad/s)\tmagnitude (linear)\tphase (rad)\n628.31853\t0.94406088\t-0.17453293\n"
        "9424.778\t0.48696753\t-1.7453293\n125663.71\t0.1\t2.7925268\n",
        "Frequency (Hz)  Gain (dB)  Phase (deg)\n100,0 -0,5 -10\n1500,0 -6,25 -100\n20000 -20 160",
    ],
)
def test_files_as_people_save_them(tmp_path, text, encoding):
    table, _ = read_table(saved(tmp_path, text, encoding=encoding))
    assert np.array([table.frequency, table.gain_db, table.phase]) == pytest.approx(np.array(ROWS))


def test_a_lag_changes_sign_and_a_power_is_a_square(tmp_path):
    text = "Hz,Power (linear),Phase lag (deg)\n1,1,10\n2,0.01,80\n"
    table, _ = read_table(saved(tmp_path, text))
    assert table.gain_db == pytest.approx([0, -20])
    assert table.phase == pytest.approx([-10, -80])


def test_a_lag_that_is_never_positive_must_be_renamed(tmp_path):
    text = "Hz,dB,Phase lag (deg)\n1,0,-10\n2,-20,-80\n"
    with pytest.raises(InputError, match="Name it 'phase'"):
        read_table(saved(tmp_path, text))
    table, _ = read_table(saved(tmp_path, text.replace("Phase lag", "phase")))
    assert table.phase == pytest.approx([-10, -80])


def test_an_impedance_file_is_in_ohms(tmp_path):
    table, _ = read_table(saved(tmp_path, "20 10 5\n40 100 -5\n", "driver.zma"))
    assert table.gain_db == pytest.approx([20, 40])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("freq,magnitude\n1,1\n2,0.5\n", "dB or linear"),
        ("1,0,-0.1\n2,-3,-0.8\n", "degrees or radians"),
        ("omega,dB\n1,0\n2,-3\n", "Hz or rad/s"),
        ("Hz,left dB,right dB\n1,0,0\n2,-3,-3\n", "one column of gain"),
        ("time,dB\n1,0\n2,-3\n", "columns of frequency and gain"),
        ("20,5,-3,2\n30,5,-4,1\n", "4 columns with no names"),
        ("1.000;-3\n2.000;-4\n", "thousands separator"),
        ("1,nan\n2,-3\n3,-4\n", "row 1"),
        ("#N/A,0\n2,-3\n3,-4\n", "row 1"),
        ("1,0\n2,-3,5\n3,-4\n", "row 2"),
        ("1,0\n2,-3\n1,-10\n2,-13\n", "one curve"),
        ("-1,0\n2,-3\n", "not be negative"),
        ("1,0\n", "at least 2 rows"),
        ("# frequencies are in kHz here\n1,0\n2,-3\n", "names a unit"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(tmp_path, text))


def test_arrays_and_an_frd_give_the_same_table():
    hertz, values = measured(shelf, 9)
    columns = hertz, decibels(values), np.degrees(np.angle(values))
    frd = control.frd(values, 2 * np.pi * hertz)
    for response in (columns, np.column_stack(columns), (hertz, values), frd):
        table, _ = read_table(response)
        assert [*table.frequency, *table.gain_db, *table.phase] == pytest.approx(np.ravel(columns))


@pytest.mark.parametrize(
    ("response", "options", "message"),
    [
        (ROWS, {"method": "bilinear"}, "method must be magnitude or complex"),
        (ROWS[:2], {"method": "complex"}, "column of phase"),
        (ROWS, {"delay": 1}, "delay must be left out"),
        (ROWS, {"band": (10, 1000)}, "within the table, from 100 to 20000 Hz"),
        (([3e4, 4e4], [0, 1]), {}, "must start below"),
        (([1, 2, 3], [0, 1]), {}, "3 values"),
        (([1, 2], [0, np.nan]), {}, "finite"),
        ((np.arange(MAX_ROWS + 1), np.zeros(MAX_ROWS + 1)), {}, "100,000 rows"),
        (5, {}, "response must be a file"),
    ],
)
def test_bad_requests_are_refused(response, options, message):
    with pytest.raises(InputError, match=message):
        fbt_opt.discretize(response=response, fs=FS, **options)


@pytest.mark.parametrize(
    ("system", "rows", "deviations"), [(shelf, 20, 3), (shelf, 400, 0.5), (resonance, 2000, 3)]
)
def test_noise_makes_no_resonance_and_hides_none(system, rows, deviations):
    design = fbt_opt.discretize(response=measured(system, rows, 0.3), fs=FS, max_order=12)
    assert np.abs(decibels(response_of(design) / system(FINE))).max() < 0.3 * deviations
    assert design.lower_bound <= design.max_error_db


def test_a_lone_outlier_is_ignored():
    hertz, values = measured(shelf, 400, 0.1)
    values[57] *= 3
    curve = Curve(read_table((hertz, values))[0])
    assert np.exp(curve.log_magnitude(FINE)) == pytest.approx(np.abs(shelf(FINE)), rel=0.01)


def test_the_curve_does_not_ring_at_a_step():
    curve = Curve(read_table(([20, 100, 900, 1000, 5000, 20_000], [0, 0, 0, -20, -20, -20]))[0])
    assert (np.diff(curve.log_magnitude(FINE)) <= 1e-12).all()


def test_phase_and_sign_are_matched_and_the_gain_is_guarded_outside():
    hertz, values = measured(inverted_high_pass, 200)
    design = fbt_opt.discretize(response=(hertz, values), fs=FS, method="complex", max_order=2)
    inside = FINE[design.spec.band[1] >= FINE]
    error = np.abs(response_of(design, inside) / inverted_high_pass(inside) - 1).max()
    assert error == pytest.approx(design.complex_error, rel=0.02)
    assert error < 0.01
    assert np.abs(response_of(design, np.linspace(0, 20, 99))).max() < 2.01 * abs(values[0])


def test_a_rising_gain_is_not_continued_past_the_table():
    hertz = np.geomspace(100, 5000, 40)
    design = fbt_opt.discretize(
        response=(hertz, decibels(hertz / 700 + 700 / hertz)), fs=FS, max_order=6
    )
    assert design.max_error_db < 0.05
    assert np.abs(response_of(design, np.linspace(0, FS / 2, 50_000))).max() < 2.01 * 7.29


def test_a_table_without_phase_scores_none_and_keeps_its_dc_gain():
    hertz = np.linspace(0, 20_000, 2001)
    design = fbt_opt.discretize(response=(hertz, decibels(3 * shelf(hertz))), fs=FS)
    assert not {"phase_error", "delay", "complex_error"} & set(design.scores)
    assert response_of(design, [0.0]) == pytest.approx(3)
    assert design.max_error_db < 0.01
    assert json.loads(design.to_json())["format"] == 2
    assert loads(design.to_json()).spec == design.spec


def test_the_stored_sample_opens():
    design = fbt_opt.load(Path(__file__).parents[1] / "fixtures/format-2/table.json")
    hertz = np.array(design.spec.table.frequency)
    assert design.spec.table.gain_db == pytest.approx(decibels(shelf(hertz)), abs=1e-3)
    assert decibels(response_of(design) / shelf(FINE)) == pytest.approx(0, abs=0.05)
