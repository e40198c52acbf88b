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
  category: Radios
  dtype: raw
  default: None
  hide: part
- id: carrier_drifts
  label: Carrier drifts (Hz/s)
  category: Radios
  dtype: raw
  default: None
  hide: part
- id: clock_offsets_ppm
  label: Clock offsets (ppm)
  category: Radios
  dtype: raw
  default: None
  hide: part
- id: start_times
  label: Start times (s)
  category: Radios
  dtype: raw
  default: None
  hide: part
- id: linewidth_hz
  label: Linewidth (Hz)
  category: Radios
  dtype: raw
  default: '0'
  hide: ${ 'none' if linewidth_hz else 'part' }
- id: iq_image_db
  label: IQ image (dB)
  category: Radios
  dtype: raw
  default: None
  hide: part
- id: leakage_db
  label: Carrier leakage (dB)
  category: Radios
  dtype: raw
  default: None
  hide: part
- id: backoff_db
  label: Back-off (dB)
  category: Radios
  dtype: raw
  default: None
  hide: part
- id: converter_bits
  label: Converter bits
  category: Radios
  dtype: raw
  default: None
  hide: part
- id: dc_offset
  label: DC offset
  category: Radios
  dtype: raw
  default: '0'
  hide: part
- id: overflows
  label: Overflows
  category: Radios
  dtype: raw
  default: '[]'
  hide: part
- id: first_hop_delays
  label: First hop delays (samples)
  category: Paths
  dtype: raw
  default: None
  hide: part
- id: second_hop_delays
  label: Second hop delays (samples)
  category: Paths
  dtype: raw
  default: None
  hide: part
- id: first_hop_gains_db
  label: First hop gains (dB)
  category: Paths
  dtype: raw
  default: None
  hide: part
- id: second_hop_gains_db
  label: Second hop gains (dB)
  category: Paths
  dtype: raw
  default: None
  hide: part
- id: multipath_db
  label: Multipath (dB)
  category: Paths
  dtype: raw
  default: '[0, -3, -6]'
  hide: part
- id: delay_profile
  label: Delay profile
  category: Paths
  dtype: raw
  default: None
  options: [None, '"indoor-a"', '"indoor-b"', '"pedestrian-a"', '"pedestrian-b"', '"vehicular-a"', '"vehicular-b"']
  option_labels: [Taps one sample apart, ITU indoor A, ITU indoor B, ITU pedestrian A, ITU pedestrian B, ITU vehicular A, ITU vehicular B]
  hide: ${ 'none' if delay_profile is not None else 'part' }
- id: rician_k
  label: Rician K
  category: Paths
  dtype: raw
  default: '0'
  hide: part
- id: doppler_hz
  label: Doppler (Hz)
  category: Paths
  dtype: raw
  default: '0'
  hide: ${ 'none' if doppler_hz else 'part' }
- id: direct_path_db
  label: Direct path (dB)
  category: Paths
  dtype: raw
  default: None
  hide: ${ 'none' if direct_path_db is not None else 'part' }
- id: relay_coupling_db
  label: Relay to relay (dB)
  category: Paths
  dtype: raw
  default: None
  hide: part
- id: self_coupling_db
  label: Relay to itself (dB)
  category: Paths
  dtype: raw
  default: None
  hide: part
- id: pulse_share
  label: Pulses (share of time)
  category: Interference
  dtype: raw
  default: '0'
  hide: ${ 'none' if pulse_share else 'part' }
- id: pulse_db
  label: Pulse power (dB)
  category: Interference
  dtype: raw
  default: '10'
  hide: ${ 'all' if not pulse_share else 'part' }
- id: pulse_seconds
  label: Pulse length (s)
  category: Interference
  dtype: raw
  default: '0.0003'
  hide: ${ 'all' if not pulse_share else 'part' }
- id: neighbour_db
  label: Neighbour (dB)
  category: Interference
  dtype: raw
  default: None
  hide: ${ 'none' if neighbour_db is not None else 'part' }
- id: neighbour_frequency
  label: Neighbour centre (Hz)
  category: Interference
  dtype: raw
  default: None
  hide: ${ 'all' if neighbour_db is None else 'part' }
- id: neighbour_bandwidth
  label: Neighbour width (Hz)
  category: Interference
  dtype: raw
  default: None
  hide: ${ 'all' if neighbour_db is None else 'part' }
- id: tone_db
  label: Tone (dB)
  category: Interference
  dtype: raw
  default: None
  hide: ${ 'none' if tone_db is not None else 'part' }
- id: tone_frequency
  label: Tone frequency (Hz)
  category: Interference
  dtype: raw
  default: None
  hide: ${ 'all' if tone_db is None else 'part' }
- id: recording
  label: Recording
  category: Interference
  dtype: file_open
  default: ''
  hide: ${ 'none' if recording else 'part' }
- id: recording_db
  label: Recording power (dB)
  category: Interference
  dtype: raw
  default: '0'
  hide: ${ 'all' if not recording else 'part' }
- id: shared_interference
  label: Receivers hear
  category: Interference
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Each its own, All the same]
  hide: part

value: ${ gr_ddstc.Testbed(profile=profile, power_db=power_db, seed=seed, carrier_offsets=carrier_offsets,
  carrier_drifts=carrier_drifts, clock_offsets_ppm=clock_offsets_ppm, start_times=start_times,
  linewidth_hz=linewidth_hz, iq_image_db=iq_image_db, leakage_db=leakage_db, backoff_db=backoff_db,
  converter_bits=converter_bits, dc_offset=dc_offset, overflows=overflows, first_hop_delays=first_hop_delays,
  second_hop_delays=second_hop_delays, first_hop_gains_db=first_hop_gains_db, second_hop_gains_db=second_hop_gains_db,
  multipath_db=multipath_db, delay_profile=delay_profile, rician_k=rician_k, doppler_hz=doppler_hz,
  direct_path_db=direct_path_db, relay_coupling_db=relay_coupling_db, self_coupling_db=self_coupling_db,
  pulse_share=pulse_share, pulse_db=pulse_db, pulse_seconds=pulse_seconds, neighbour_db=neighbour_db,
  neighbour_frequency=neighbour_frequency, neighbour_bandwidth=neighbour_bandwidth, tone_db=tone_db,
  tone_frequency=tone_frequency, recording=recording, recording_db=recording_db,
  shared_interference=shared_interference) }

asserts:
- ${ "Profile must name a DDSTC Profile block" and hasattr(profile, 'slot_samples') }

templates:
  imports: import gr_ddstc
  var_make: |-
    self.${id} = ${id} = gr_ddstc.Testbed(
        profile=${profile},
        power_db=${power_db},
        seed=${seed},
        carrier_offsets=${carrier_offsets},
        carrier_drifts=${carrier_drifts},
        clock_offsets_ppm=${clock_offsets_ppm},
        start_times=${start_times},
        linewidth_hz=${linewidth_hz},
        iq_image_db=${iq_image_db},
        leakage_db=${leakage_db},
        backoff_db=${backoff_db},
        converter_bits=${converter_bits},
        dc_offset=${dc_offset},
        overflows=${overflows},
        first_hop_delays=${first_hop_delays},
        second_hop_delays=${second_hop_delays},
        first_hop_gains_db=${first_hop_gains_db},
        second_hop_gains_db=${second_hop_gains_db},
        multipath_db=${multipath_db},
        delay_profile=${delay_profile},
        rician_k=${rician_k},
        doppler_hz=${doppler_hz},
        direct_path_db=${direct_path_db},
        relay_coupling_db=${relay_coupling_db},
        self_coupling_db=${self_coupling_db},
        pulse_share=${pulse_share},
        pulse_db=${pulse_db},
        pulse_seconds=${pulse_seconds},
        neighbour_db=${neighbour_db},
        neighbour_frequency=${neighbour_frequency},
        neighbour_bandwidth=${neighbour_bandwidth},
        tone_db=${tone_db},
        tone_frequency=${tone_frequency},
        recording=${recording},
        recording_db=${recording_db},
        shared_interference=${shared_interference},
    )

documentation: |-
  What is wrong with each virtual radio, each path and the band. The Virtual Network and the two virtual hops refer to it by its ID. None turns a fault off. Powers in dB are against the mean signal at a receiver.

  Radios: lists have one value for the source, each relay and the destination. With None, carriers spread over 6 kHz each way at 1 MS/s, and clocks over 5 ppm. Linewidth is each oscillator's phase noise. The image and the leakage are against the wanted signal, and back-off is from the amplifier's saturation. Overflows is a list of (node, first sample, count).

  Paths: lists have one value for each relay. With None, the second hop's delays spread over 0 to 6 samples. Multipath is the mean power of taps one sample apart. A delay profile takes its place: choose one, or type a list of (seconds, dB). With no Doppler the taps fade anew for each burst; with it they move within and across bursts.

  Interference: pulses are bursts of noise, like Wi-Fi frames; 0.01 is 1% of the time. The neighbour is steady QPSK, by default 0.06 of the sample rate wide and 0.2 of it above the carrier. A recording plays in a loop.

file_format: 1
