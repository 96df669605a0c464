"""A record of keywords that only some methods, or some prototypes, take."""

from fbt_opt.model import checks


class OptionalKeywords:
    """Each field is as the user gave it, with None for one that was left out."""

    def allow_only(self, reason: str, *names: str) -> None:
        """Refuse every option that is given and not among `names`."""
        checks.unused(reason, **{name: x for name, x in vars(self).items() if name not in names})
