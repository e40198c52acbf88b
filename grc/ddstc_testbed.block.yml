# tools/write_companion_blocks.py writes the parameters, the value and the templates.
id: ddstc_testbed
label: DDSTC Virtual Testbed
category: '[DDSTC]/Radios'
flags: [show_id, python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: profile
- id: power_db
  label: Power (dB)
  dtype: real
  default: '25'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: carrier_offsets
  label: Carrier offsets (Hz)
  dtype: raw
  default: None
  hide: part
  category: Radios
- id: carrier_drifts
  label: Carrier drifts (Hz/s)
  dtype: raw
  default: None
  hide: part
  category: Radios
- id: clock_offsets_ppm
  label: Clock offsets (ppm)
  dtype: raw
  default: None
  hide: part
  category: Radios
- id: start_times
  label: Start times (s)
  dtype: raw
  default: None
  hide: part
  category: Radios
- id: linewidth_hz
  label: Linewidth (Hz)
  dtype: raw
  default: '0'
  hide: ${ 'part' if linewidth_hz == 0 else 'none' }
  category: Radios
- id: iq_image_db
  label: IQ image (dB)
  dtype: raw
  default: None
  hide: part
  category: Radios
- id: leakage_db
  label: Carrier leakage (dB)
  dtype: raw
  default: None
  hide: part
  category: Radios
- id: backoff_db
  label: Back-off (dB)
  dtype: raw
  default: None
  hide: part
  category: Radios
- id: converter_bits
  label: Converter bits
  dtype: raw
  default: None
  hide: part
  category: Radios
- id: dc_offset
  label: DC offset
  dtype: raw
  default: '0'
  hide: part
  category: Radios
- id: overflows
  label: Overflows
  dtype: raw
  default: '[]'
  hide: part
  category: Radios
- id: first_hop_delays
  label: First hop delays (samples)
  dtype: raw
  default: None
  hide: part
  category: Paths
- id: second_hop_delays
  label: Second hop delays (samples)
  dtype: raw
  default: None
  hide: part
  category: Paths
- id: first_hop_gains_db
  label: First hop gains (dB)
  dtype: raw
  default: None
  hide: part
  category: Paths
- id: second_hop_gains_db
  label: Second hop gains (dB)
  dtype: raw
  default: None
  hide: part
  category: Paths
- id: multipath_db
  label: Multipath (dB)
  dtype: raw
  default: '[0, -3, -6]'
  hide: part
  category: Paths
- id: delay_profile
  label: Delay profile
  dtype: raw
  default: None
  hide: ${ 'part' if delay_profile is None else 'none' }
  category: Paths
  options: [None, '"indoor-a"', '"indoor-b"', '"pedestrian-a"', '"pedestrian-b"', '"vehicular-a"', '"vehicular-b"']
  option_labels: [Taps one sample apart, ITU indoor A, ITU indoor B, ITU pedestrian A, ITU pedestrian B, ITU vehicular A, ITU vehicular B]
- id: rician_k
  label: Rician K
  dtype: raw
  default: '0'
  hide: part
  category: Paths
- id: doppler_hz
  label: Doppler (Hz)
  dtype: raw
  default: '0'
  hide: ${ 'part' if doppler_hz == 0 else 'none' }
  category: Paths
- id: direct_path_db
  label: Direct path (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if direct_path_db is None else 'none' }
  category: Paths
- id: relay_coupling_db
  label: Relay to relay (dB)
  dtype: raw
  default: None
  hide: part
  category: Paths
- id: self_coupling_db
  label: Relay to itself (dB)
  dtype: raw
  default: None
  hide: part
  category: Paths
- id: pulse_share
  label: Pulses (share of time)
  dtype: raw
  default: '0'
  hide: ${ 'part' if pulse_share == 0 else 'none' }
  category: Interference
- id: pulse_db
  label: Pulse power (dB)
  dtype: raw
  default: '10'
  hide: ${ 'all' if pulse_share == 0 else 'part' }
  category: Interference
- id: pulse_seconds
  label: Pulse length (s)
  dtype: raw
  default: '0.0003'
  hide: ${ 'all' if pulse_share == 0 else 'part' }
  category: Interference
- id: neighbour_db
  label: Neighbour (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if neighbour_db is None else 'none' }
  category: Interference
- id: neighbour_frequency
  label: Neighbour centre (Hz)
  dtype: raw
  default: None
  hide: ${ 'all' if neighbour_db is None else 'part' }
  category: Interference
- id: neighbour_bandwidth
  label: Neighbour width (Hz)
  dtype: raw
  default: None
  hide: ${ 'all' if neighbour_db is None else 'part' }
  category: Interference
- id: tone_db
  label: Tone (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if tone_db is None else 'none' }
  category: Interference
- id: tone_frequency
  label: Tone frequency (Hz)
  dtype: raw
  default: None
  hide: ${ 'all' if tone_db is None else 'part' }
  category: Interference
- id: recording
  label: Recording
  dtype: file_open
  default: ''
  hide: ${ 'part' if not recording else 'none' }
  category: Interference
- id: recording_db
  label: Recording power (dB)
  dtype: raw
  default: '0'
  hide: ${ 'all' if not recording else 'part' }
  category: Interference
- id: shared_interference
  label: Receivers hear
  dtype: bool
  default: 'False'
  hide: part
  category: Interference
  options: ['False', 'True']
  option_labels: [Each its own, All the same]
- id: relay_mode
  label: Relay mode
  dtype: raw
  default: '"amplify"'
  hide: ${ 'part' if relay_mode == "amplify" else 'none' }
  options: ['"amplify"', '"decode"']
  option_labels: [Amplify, Decode]
- id: antennas
  label: Destination antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: relays_per_radio
  label: Relays in a radio
  dtype: int
  default: '1'
  hide: ${ 'part' if relays_per_radio == 1 else 'none' }

value: ${ gr_ddstc.Testbed(profile=profile, power_db=power_db, seed=seed, carrier_offsets=carrier_offsets, carrier_drifts=carrier_drifts, clock_offsets_ppm=clock_offsets_ppm, start_times=start_times, linewidth_hz=linewidth_hz, iq_image_db=iq_image_db, leakage_db=leakage_db, backoff_db=backoff_db, converter_bits=converter_bits, dc_offset=dc_offset, overflows=overflows, first_hop_delays=first_hop_delays, second_hop_delays=second_hop_delays, first_hop_gains_db=first_hop_gains_db, second_hop_gains_db=second_hop_gains_db, multipath_db=multipath_db, delay_profile=delay_profile, rician_k=rician_k, doppler_hz=doppler_hz, direct_path_db=direct_path_db, relay_coupling_db=relay_coupling_db, self_coupling_db=self_coupling_db, pulse_share=pulse_share, pulse_db=pulse_db, pulse_seconds=pulse_seconds, neighbour_db=neighbour_db, neighbour_frequency=neighbour_frequency, neighbour_bandwidth=neighbour_bandwidth, tone_db=tone_db, tone_frequency=tone_frequency, recording=recording, recording_db=recording_db, shared_interference=shared_interference, relay_mode=relay_mode, antennas=antennas, relays_per_radio=relays_per_radio) }

asserts:
- ${ "Profile must name a DDSTC Profile block" and hasattr(profile, 'slot_samples') }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: |-
    import dataclasses
    import gr_ddstc.blocks.companion
  var_make: |-
    self.${id} = ${id} = gr_ddstc.Testbed(
        ${profile},
        **{
            'power_db': ${power_db},
            'seed': ${seed},
            'carrier_offsets': ${carrier_offsets},
            'carrier_drifts': ${carrier_drifts},
            'clock_offsets_ppm': ${clock_offsets_ppm},
            'start_times': ${start_times},
            'linewidth_hz': ${linewidth_hz},
            'iq_image_db': ${iq_image_db},
            'leakage_db': ${leakage_db},
            'backoff_db': ${backoff_db},
            'converter_bits': ${converter_bits},
            'dc_offset': ${dc_offset},
            'overflows': ${overflows},
            'first_hop_delays': ${first_hop_delays},
            'second_hop_delays': ${second_hop_delays},
            'first_hop_gains_db': ${first_hop_gains_db},
            'second_hop_gains_db': ${second_hop_gains_db},
            'multipath_db': ${multipath_db},
            'delay_profile': ${delay_profile},
            'rician_k': ${rician_k},
            'doppler_hz': ${doppler_hz},
            'direct_path_db': ${direct_path_db},
            'relay_coupling_db': ${relay_coupling_db},
            'self_coupling_db': ${self_coupling_db},
            'pulse_share': ${pulse_share},
            'pulse_db': ${pulse_db},
            'pulse_seconds': ${pulse_seconds},
            'neighbour_db': ${neighbour_db},
            'neighbour_frequency': ${neighbour_frequency},
            'neighbour_bandwidth': ${neighbour_bandwidth},
            'tone_db': ${tone_db},
            'tone_frequency': ${tone_frequency},
            'recording': ${recording},
            'recording_db': ${recording_db},
            'shared_interference': ${shared_interference},
            'relay_mode': ${relay_mode},
            'antennas': ${antennas},
            'relays_per_radio': ${relays_per_radio},
        },
    )
  callbacks:
  - 'self.set_${id}(dataclasses.replace(self.get_${id}(), **{''power_db'': ${power_db | tracked}}))<%! from gr_ddstc.blocks.companion import tracked %>'
  - 'self.set_${id}(dataclasses.replace(self.get_${id}(), **{''doppler_hz'': ${doppler_hz | tracked}}))<%! from gr_ddstc.blocks.companion import tracked %>'
  - 'self.set_${id}(dataclasses.replace(self.get_${id}(), **{''pulse_share'': ${pulse_share | tracked}}))<%! from gr_ddstc.blocks.companion import tracked %>'
  - 'self.set_${id}(dataclasses.replace(self.get_${id}(), **{''pulse_db'': ${pulse_db | tracked}}))<%! from gr_ddstc.blocks.companion import tracked %>'

documentation: |-
  What is wrong with each virtual radio, each path and the band. The Virtual Network and the two virtual hops refer to it by its ID. None turns a fault off. Powers in dB are against the mean signal at a receiver.

  Power, Doppler, and the pulses' share and power can change while running. They reach each block whose own field is left at its default, such as testbed.power_db.

  Relay mode is Amplify or Decode, or type a list with "amplify" or "decode" for each relay. Only packets can be decoded. With 2 destination antennas, the Virtual Network and the Second Hop have two outputs. With 2 relays in a radio, relays 0 and 1 share a carrier and a clock, as do 2 and 3.

  Radios: lists have one value for the source, each relay and the destination. With None, carriers spread over 6 kHz each way at 1 MS/s, and clocks over 5 ppm. Linewidth is each oscillator's phase noise. The image and the leakage are against the wanted signal, and back-off is from the amplifier's saturation. Overflows is a list of (node, first sample, count).

  Paths: lists have one value for each relay. With None, the second hop's delays spread over 0 to 6 samples. Multipath is the mean power of taps one sample apart. A delay profile takes its place: choose one, or type a list of (seconds, dB). With no Doppler the taps fade anew for each burst; with it they move within and across bursts.

  Interference: pulses are bursts of noise, like Wi-Fi frames; 0.01 is 1% of the time. The neighbour is steady QPSK, by default 0.06 of the sample rate wide and 0.2 of it above the carrier. A recording plays in a loop.

file_format: 1
