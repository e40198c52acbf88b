"""The destination on samples: the two slots, the counts, the beacon, and the link's figures in short."""

from dataclasses import replace

import numpy as np
import pytest
from support.air import SPACED, burst_and_answer
from support.link_trial import SlotTrial

import gr_ddstc as dd
from gr_ddstc.link.nodes.destination import Destination
from gr_ddstc.link.packet.beacon import BeaconMeter, beacon_packet
from gr_ddstc.link.packet.coder import PacketCoder
from gr_ddstc.link.packet.decoding import Decoded
from gr_ddstc.link.packet.framing import Packet


def air(slots, profile=SPACED, packet=lambda sequence: Packet(b"hello", sequence), late=0):
    """For each slot, the SNR in dB of the source's burst and of one relay's, or None for silence."""
    rng, samples = np.random.default_rng(0), np.zeros(len(slots) * profile.slot_samples + late, np.complex64)
    for sequence, snrs in enumerate(slots):
        bursts = burst_and_answer(profile, packet(sequence))
        for burst, snr_db, delay in zip(bursts, snrs, (0, profile.relay_delay_samples + late), strict=True):
            if snr_db is not None:
                gain = 0.01 / profile.level * 10 ** (snr_db / 20) * np.sqrt(52 / 64)
                samples[sequence * profile.slot_samples + delay :][: len(burst)] += gain * burst
    return samples + (0.01 / np.sqrt(2) * rng.normal(size=2 * len(samples))).astype(np.float32).view(np.complex64)


def story(destination, samples, chunks=1):
    receptions = list(destination.receive(np.array_split(samples, chunks)))
    assert all(bool(each.packets) == (each.reading.outcome == "delivered") for each in receptions)
    return [f"{each.reading.slot} {each.reading.outcome} {each.reading.sequence}" for each in receptions]


MIXED = [(20, 20), (None, 20), (20, None), (1.5, 1.5), (20, None)]
STORIES = {
    "ignore": ["relays delivered 0", "relays delivered 1", "relays crc_failure None"],
    "only": ["source delivered 0", "source delivered 2", "source crc_failure None", "source delivered 4"],
    "combine": [
        *["source heard None", "both delivered 0", "relays delivered 1", "source delivered 2"],
        *["source heard None", "both delivered 3", "source delivered 4"],
    ],
}


@pytest.mark.parametrize("chunks", [1, 97])
@pytest.mark.parametrize("direct", STORIES)
def test_each_mode_uses_its_slots(direct, chunks):
    destination = Destination(SPACED, direct)
    assert story(destination, air(MIXED), chunks) == STORIES[direct]
    counts = {"ignore": [2, 1, 0, 0], "only": [3, 1, 2, 0], "combine": [5, 0, 0, 0]}[direct]
    assert destination.counts == dict(zip(["delivered", "crc_failures", "missing", "hurried"], counts, strict=True))


@pytest.mark.parametrize("changes", [{"payload_bytes": 5, "turnaround": 0, "guard": 0}, {"fft_size": 512}], ids=str)
def test_the_slots_pair_up_at_other_sizes(changes):
    profile = replace(SPACED, **changes)
    told = story(Destination(profile, "combine"), air([(20, 20)] * 3, profile), chunks=200)
    assert told[1::2] == [f"both delivered {sequence}" for sequence in range(3)]


def test_relays_a_little_off_their_time_still_pair_up():
    assert story(Destination(SPACED, "combine"), air([(1.5, 1.5)], late=400))[-1] == "both delivered 0"


def test_another_packet_soon_after_the_sources_is_no_duplicate():
    profile = replace(SPACED, guard=0.01)
    late = air([(None, 20)], profile, lambda _: Packet(b"other", 1), late=profile.burst_samples)
    late[: profile.relay_delay_samples] = air([(20, None)], profile)[: profile.relay_delay_samples]
    assert story(Destination(profile, "combine"), late) == ["source delivered 0", "relays delivered 1"]


def test_watching_the_source_only_adds_readings():
    told = story(Destination(SPACED, watch_source=True), air(MIXED))
    assert [line for line in told if line != "source heard None"] == STORIES["ignore"] and len(told) == 7


def test_a_packet_without_relays_comes_out_while_the_stream_goes_on():
    destination, samples = Destination(SPACED, "combine"), air([(20, None), (None, None)])
    due = SPACED.relay_delay_samples + SPACED.burst_samples
    assert not list(destination.push(samples[:due]))
    assert [each.packets for each in destination.push(samples[due:])] == [(Packet(b"hello", 0),)]


def test_restart_forgets_a_burst_that_waits():
    destination, samples = Destination(SPACED, "combine"), air([(20, 20)])
    assert not list(destination.push(samples[: SPACED.relay_delay_samples]))
    destination.restart()
    assert story(destination, air([(None, 20)])) == ["relays delivered 0"]


def test_relays_far_off_their_time_deliver_no_packet_twice():
    profile = replace(SPACED, guard=0.01)
    told = story(Destination(profile, "combine"), air([(20, 20)], profile, late=profile.burst_samples))
    assert told == ["source delivered 0", "relays duplicate 0"]
    again = air([(20, None), (None, 20)], packet=lambda _: Packet(b"again", 0))
    assert story(Destination(SPACED, "combine"), again) == ["source delivered 0", "relays delivered 0"]


def test_gaps_are_missing_packets_and_a_step_back_is_a_new_source():
    destination, numbers = Destination(SPACED), [2**32 - 2, 1, 5, 0, 1]
    story(destination, air([(None, 20)] * 5, packet=lambda slot: Packet(b"", numbers[slot])))
    assert destination.counts["missing"] == 2 + 3


def test_hurried_bursts_are_counted():
    destination = Destination(SPACED)
    destination.low_budget = True
    readings = [each.reading for each in destination.receive([air([(None, 20), (None, 2)])])]
    assert [reading.iterations for reading in readings] == [0, 2]
    assert destination.counts == {"delivered": 1, "crc_failures": 1, "missing": 0, "hurried": 1}


@pytest.mark.parametrize(("direct", "slots"), [("ignore", (None, 1)), ("only", (1, None))])
def test_failed_bursts_read_their_snr(direct, slots):
    profile = dd.Profile(dd.clifford_code(1, 16), payload_bytes=300, turnaround=0, receiver="feedback")
    readings = [each.reading for each in Destination(profile, direct).receive([air([slots] * 8, profile)])]
    assert [reading.outcome for reading in readings] == ["crc_failure"] * 8
    assert np.mean([reading.snr_db for reading in readings]) == pytest.approx(1, abs=1.2)


def test_a_wrong_mode_is_refused():
    with pytest.raises(ValueError, match="direct is 'both'; choose from ignore, combine, only"):
        Destination(SPACED, "both")


@pytest.mark.parametrize("error_correction", [True, False])
def test_the_beacon_shows_the_bit_error_rate_of_dbpsk(error_correction):
    """Pb = exp(-SNR) / 2, whether or not the CRC holds."""
    code, snr_db = dd.cyclic_code(2, [1]), 3
    profile = replace(SPACED, code=code, receiver="two-cycle", error_correction=error_correction)
    samples = air([(None, snr_db)] * 6, profile, lambda slot: beacon_packet(profile, 1000003 * slot))
    readings = [each.reading for each in Destination(profile, beacon=True).receive([samples])]
    assert len(readings) == 6 and "crc_failure" in {reading.outcome for reading in readings}
    rate = sum(reading.bit_errors for reading in readings) / sum(reading.bits for reading in readings)
    assert rate == pytest.approx(np.exp(-(10 ** (snr_db / 10))) / 2, rel=0.12)


def test_the_beacon_counts_all_bits_but_those_of_the_sequence_number():
    profile = replace(SPACED, error_correction=False)
    meter, packet = BeaconMeter(profile), beacon_packet(profile, 0xDEADBEEF)
    words, bits = PacketCoder(profile).to_words(packet), profile.layout.capacity_bits - 32 - 32

    def measure(decided, intact):
        return meter.measure(Decoded(PacketCoder(profile), {0: intact} if intact else {}, decided))

    assert (measure(words, packet).errors, measure(words, packet).bits) == (0, bits)
    assert measure(words ^ 255, None).errors == bits
    assert measure(words, Packet(b"no beacon", 0)) is None
    assert measure(words, replace(packet, sequence=0, total=1)) is None


MILD = {"linewidth_hz": 2, "iq_image_db": -28, "backoff_db": 5, "leakage_db": -25, "converter_bits": 12}
ROWS = {
    "four relays": ("ignore", {"power_db": 10.5}),
    "direct path": ("combine", {"power_db": 6.5, "direct_path_db": 0}),
    "Doppler": ("ignore", {"doppler_hz": 200}),
    "phase noise": ("ignore", {"linewidth_hz": 30}),
    "mild faults together": ("ignore", {"power_db": 12, "doppler_hz": 30, **MILD}),
}


# The first row's rate is close to the bound, so it takes more packets to tell them apart.
LONG_RUNS = [(row, 10_000, 100) if row == "four relays" else (row, 1000, 10) for row in ROWS]


@pytest.mark.parametrize(
    ("row", "packets", "most_lost"),
    [*((row, 20, 1) for row in ROWS), *(pytest.param(*run, marks=pytest.mark.slow) for run in LONG_RUNS)],
)
def test_the_link_loses_at_most_one_packet_in_a_hundred(row, packets, most_lost):
    direct, options = ROWS[row]
    trial = SlotTrial(dd.Testbed(**options), direct)
    assert sum(trial.send() is None for _ in range(packets)) <= most_lost and trial.wrong == 0
