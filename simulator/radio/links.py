"""What becomes of a frame between two places: IEEE 802.15.4 at 2.4 GHz, among machinery."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simulator.layout import Layout

Floats = NDArray[np.float64]

FRAME_BYTES = 60
ACK_BYTES = 25
# These two are fitted to the delivery by received power that the 6TiSCH simulator publishes; see the tests.
NOISE_DBM = -93.0
RICE_FACTOR = 3.0
# `success_table` covers these ratios of signal to noise. Below them nothing arrives, and above them everything.
LOWEST_SNR_DB, HIGHEST_SNR_DB, STEPS_PER_DB = -6, 6, 50

_LOG_GHZ = math.log10(2.4)


def bit_error_rate(snr_db: ArrayLike) -> Floats:
    """O-QPSK with 16 spreading sequences, the standard's own formula."""
    snr = 10 ** (np.asarray(snr_db, float) / 10)
    terms = [(-1) ** k * math.comb(16, k) * np.exp(20 * snr * (1 / k - 1)) for k in range(2, 17)]
    rate: Floats = np.sum(terms, axis=0) / 30
    return rate


@cache
def success_table() -> Floats:
    """The chance that a frame (column 0) and an acknowledgement (column 1) have no bit wrong."""
    snr_db = np.arange(LOWEST_SNR_DB * STEPS_PER_DB, HIGHEST_SNR_DB * STEPS_PER_DB + 1) / STEPS_PER_DB
    return np.stack([(1 - bit_error_rate(snr_db)) ** (8 * size) for size in (FRAME_BYTES, ACK_BYTES)], axis=1)


def delivery(power_dbm: ArrayLike) -> Floats:
    """The chance that one frame arrives at this mean received power, averaged over Rician fading."""
    return np.interp(np.asarray(power_dbm, float) - NOISE_DBM, *_delivery_curve())


@cache
def _delivery_curve() -> tuple[Floats, Floats]:
    gain_db = np.arange(-70, 12, 0.1)
    gain = 10 ** (gain_db / 10)
    k = RICE_FACTOR
    weight = gain * np.exp(-(k + 1) * gain) * np.i0(2 * np.sqrt(k * (k + 1) * gain))
    success = success_table()[:, 0]
    mean_db = np.arange(-20, 60, 0.25)
    faded = np.interp(mean_db[:, None] + gain_db, np.linspace(LOWEST_SNR_DB, HIGHEST_SNR_DB, len(success)), success)
    return mean_db, (faded * weight).sum(axis=1) / weight.sum()


def path_loss_db(distance_m: ArrayLike) -> Floats:
    """3GPP TR 38.901, indoor factory with dense clutter and low antennas; never less than in line of sight."""
    log_m = np.log10(np.maximum(distance_m, 1.0))
    loss_db: Floats = np.maximum(18.6 + 35.7 * log_m + 20 * _LOG_GHZ, 31.84 + 21.5 * log_m + 19 * _LOG_GHZ)
    return loss_db


def walls_between(positions_m: Floats, layout: Layout) -> NDArray[np.int64]:
    """For each pair of places, the enclosures that hold one and not the other. A signal goes round the rest."""
    walls = np.zeros((len(positions_m), len(positions_m)), np.int64)
    for unit in layout.sets.values():
        corners_m = np.array(unit.enclosure_m)
        inside = ((positions_m >= corners_m.min(axis=0)) & (positions_m <= corners_m.max(axis=0))).all(axis=1)
        walls += inside[:, None] != inside
    return walls
