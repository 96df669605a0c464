"""Reading the data back out of a page, and SciPy's view of a design in it."""

import base64
import gzip
import json
import re

import numpy as np
from scipy import signal


def data_of(page):
    packed = re.search(r'<script id="data"[^>]*>([^<]*)<', page.read_text("utf-8"))[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))


def sections_of(record):
    return np.array(json.loads(record["file"])["sos"])


def response(sos, omega):
    return signal.freqz_sos(sos, worN=np.asarray(omega))[1]


def noise_gain(sos):
    return np.linalg.norm(signal.sosfilt(sos, signal.unit_impulse(20_000)))
