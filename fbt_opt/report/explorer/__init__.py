"""The page that `explore` makes: which designs it holds, and its HTML."""
