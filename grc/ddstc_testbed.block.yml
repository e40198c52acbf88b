id: ddstc_testbed
label: DDSTC Virtual Testbed
category: '[DDSTC]/Packet Link'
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
- id: rician_k
  label: Rician K
  category: Paths
  dtype: raw
  default: '0'
  hide: part
- id: direct_path_db
  label: Direct path (dB)
  category: Paths
  dtype: raw
  default: None
  hide: part
- id: tone_db
  label: Tone (dB)
  category: Paths
  dtype: raw
  default: None
  hide: part
- id: tone_frequency
  label: Tone frequency (Hz)
  category: Paths
  dtype: raw
  default: None
  hide: part

value: ${ gr_ddstc.Testbed(profile=profile, power_db=power_db, seed=seed, carrier_offsets=carrier_offsets, clock_offsets_ppm=clock_offsets_ppm,
  start_times=start_times, dc_offset=dc_offset, overflows=overflows, first_hop_delays=first_hop_delays, second_hop_delays=second_hop_delays,
  first_hop_gains_db=first_hop_gains_db, second_hop_gains_db=second_hop_gains_db, multipath_db=multipath_db, rician_k=rician_k,
  direct_path_db=direct_path_db, tone_db=tone_db, tone_frequency=tone_frequency) }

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
        clock_offsets_ppm=${clock_offsets_ppm},
        start_times=${start_times},
        dc_offset=${dc_offset},
        overflows=${overflows},
        first_hop_delays=${first_hop_delays},
        second_hop_delays=${second_hop_delays},
        first_hop_gains_db=${first_hop_gains_db},
        second_hop_gains_db=${second_hop_gains_db},
        multipath_db=${multipath_db},
        rician_k=${rician_k},
        direct_path_db=${direct_path_db},
        tone_db=${tone_db},
        tone_frequency=${tone_frequency},
    )

documentation: |-
  What is wrong with each virtual radio and each path. Both virtual hops refer to it by its ID.

  Radios: lists have one value for the source, each relay and the destination. With None, carriers spread over 6 kHz each way at 1 MS/s, and clocks over 5 ppm. Overflows is a list of (node, first sample, count).

  Paths: lists have one value for each relay. With None, the second hop's delays spread over 0 to 6 samples. Multipath is the mean power of taps one sample apart; they fade anew for each burst. The direct path and the tone are absent with None.

file_format: 1
