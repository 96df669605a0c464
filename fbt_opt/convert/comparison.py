"""Every method of conversion, run on one specification."""

from dataclasses import replace

from fbt_opt.convert.method_options import MethodOptions
from fbt_opt.convert.methods import METHODS, convert
from fbt_opt.convert.original import Original
from fbt_opt.convert.prewarp import best_prewarp
from fbt_opt.designs.comparison import Comparison
from fbt_opt.model.errors import InputError, NoDesignError
from fbt_opt.targets import target_of


def compare_methods(original: Original, options: MethodOptions) -> Comparison:
    """Return each method's design or its reason for having none. Each takes its own `options`.

    Bilinear takes part twice: plain, and prewarped where the user says, or else where it does best.
    """
    spec, refused, designs = original.spec("complex_error"), original.refusals(), {}
    if "bilinear" not in refused:
        prewarp = best_prewarp(target_of(spec)) if options.prewarp is None else options.prewarp
        designs["bilinear, prewarped"] = convert(spec, "bilinear", MethodOptions(prewarp=prewarp))
    applicable = [name for name in METHODS if name not in refused]
    for name in applicable:
        try:
            designs[name] = convert(spec, name, replace(options, prewarp=None))
        except (InputError, NoDesignError) as error:
            # A wrong option is the user's to correct, not a sign that the method does not apply.
            is_option = isinstance(error, InputError) and error.argument in vars(options)
            if is_option or (name == applicable[-1] and not designs):
                raise
            refused[name] = str(error)
    return Comparison({name: original.with_notes(x) for name, x in designs.items()}, refused)
