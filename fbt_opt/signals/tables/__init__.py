"""The first step: a file, a frame or an array becomes a Table of named columns."""
