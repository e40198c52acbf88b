"""The link slot by slot, and with perfect synchronisation as a yardstick for the real one."""

import numpy as np

from gr_ddstc import Testbed
from gr_ddstc.link.burst import ofdm
from gr_ddstc.link.burst.layout import PAD_SAMPLES
from gr_ddstc.link.burst.received import Burst
from gr_ddstc.testbed.trial import FIRST_BURST, Trial


class SlotTrial(Trial):
    """`receptions` are the last slot's. `wrong` counts packets that passed the CRC with other contents than sent."""

    receptions, wrong = (), 0

    def listen(self, samples=None):
        self.receptions = super().listen(samples)

    def restart_relay(self, index):
        self.network.stations[index].restart()

    def send(self, active=None, packet=None):
        """One slot, with random bytes unless `packet` is given. Returns its reception if it arrived intact."""
        return self.send_share([packet] if packet else self._new_packets(1), active)

    def send_share(self, share, active=None):
        """The same for the packets of one burst. Returns its reception if all arrived intact."""
        self._broadcast(active, *share)
        # A source's burst that no relay followed would otherwise wait into the next slot.
        if self._direct == "combine" and all(entry.reading.outcome == "heard" for entry in self.receptions):
            self.receptions += self._end_stream()
        self.wrong += sum(packet not in share for entry in self.receptions for packet in entry.packets)
        return next((entry for entry in self.receptions if list(entry.packets) == list(share)), None)

    def packet_error_rate(self, packets, active=None):
        return self.count_losses(packets, active) / packets


class GenieFinder:
    """Knows where each burst starts, and its carrier offset."""

    def __init__(self, slot, first_start, period, offset):
        self.offset = offset
        self.slot, self.start, self.period = slot, first_start + PAD_SAMPLES, period
        self.held, self.first = np.zeros(0, np.complex64), 0

    def finish(self):
        return []

    def restart(self):
        pass

    def push(self, samples):
        layout = self.slot.layout
        self.held = np.concatenate([self.held, samples])
        while (place := self.start - self.first) + layout.samples <= len(self.held):
            window = place + layout.preamble_samples + layout.prefix // 2
            streams = ofdm.Demodulator(self.slot).grid(self.held, window, self.offset)[: layout.data_carriers]
            yield Burst(self.start, layout.samples, self.offset, streams, np.ones(len(self.slot.training)), 1)
            self.held, self.first, self.start = self.held[place:], self.start, self.start + self.period


def perfectly_synchronised(profile, power_db, seed=0):
    """Testbed's default fading and carriers, with one clock and no timing error."""
    count = profile.code.relays
    carriers = np.linspace(-6e-3, 6e-3, count + 2)
    clocks = {"clock_offsets_ppm": [0] * (count + 2), "second_hop_delays": [0] * count}
    testbed = Testbed(profile, power_db, seed, carrier_offsets=carriers * profile.sample_rate, **clocks)
    trial = SlotTrial(testbed, skip_idle=False)
    for station, carrier in zip(trial.network.stations, carriers[1:-1], strict=True):
        relay = station.relays[0].forwarder
        relay.finder = GenieFinder(relay.finder.slot, FIRST_BURST, profile.slot_samples, carriers[0] - carrier)
        station.restart()
    finders, start = trial.destination.arrays["relays"].finders, FIRST_BURST + profile.relay_delay_samples
    finders[0] = GenieFinder(finders[0].slot, start, profile.slot_samples, carriers[0] - carriers[-1])
    return trial
