"""Real radios. They stand before and after the solver: a site becomes a power matrix, and a solution settings.

The built-in ones are registered here as any plugin would register them. Their airtimes are for a payload of 30 bytes.
A draw in mW is the stated current times the supply voltage.
"""

from mpmbench.hooks import hookimpl
from mpmbench.hooks.radio import Radio

CC2420 = Radio(
    "cc2420",
    sensitivity=-95,
    receive=62,
    settings=[(0, 57.42), (-1, 55.18), (-3, 50.69), (-5, 46.2), (-7, 42.24), (-10, 36.3), (-15, 32.67), (-25, 29.04)],
    frequency=2440,
    description="Texas Instruments CC2420, IEEE 802.15.4",
    source="the Castalia simulator's radio file CC2420.txt",
    airtime=1.504,  # with 6 bytes for the physical layer and 11 for the MAC, at 32 us a byte
)

# From the specification 1.11. It does draw less at -4 dBm than at -8, and has no current for 2, 3 and 5 to 7.
NRF52840 = Radio(
    "nrf52840",
    sensitivity=-95,
    receive=13.8,
    settings=[(8, 44.4), (4, 28.8), (0, 14.4), (-4, 9.3), (-8, 9.9), (-12, 9), (-16, 8.4), (-20, 8.1), (-40, 6.9)],
    frequency=2440,
    description="Nordic nRF52840, Bluetooth LE at 1 Mbit/s",
    source="Nordic's product specification, section 6.20.15: the radio alone, with DC/DC, at 3 V",
    airtime=0.368,  # as an advertisement, which adds 16 bytes, at 8 us a byte
)

# 7 and 13 dBm are on the RFO pin, and 17 and 20 on PA_BOOST.
SX1276 = Radio(
    "sx1276",
    sensitivity=-123,
    receive=37.95,
    settings=[(20, 396), (17, 287.1), (13, 95.7), (7, 66)],
    frequency=868,
    description="Semtech SX1276, LoRa with spreading factor 7 and 125 kHz",
    source="Semtech's data sheet: IDDT, IDDR and RFS_L125_HF in band 1 with LnaBoost, at 3.3 V",
    airtime=71.936,  # 12.25 symbols of preamble and 58 with header, CRC and coding rate 4/5, at 1.024 ms a symbol
)


@hookimpl
def mpmbench_radios() -> list[Radio]:
    return [CC2420, NRF52840, SX1276]
