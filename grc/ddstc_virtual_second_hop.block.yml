id: ddstc_virtual_second_hop
label: DDSTC Virtual Second Hop
category: '[DDSTC]/Radios'
flags: [python]

parameters:
- id: testbed
  label: Testbed
  dtype: raw
  default: testbed
- id: power_db
  label: Power (dB)
  dtype: real
  default: testbed.power_db
- id: active
  label: Relays on
  dtype: raw
  default: None
  hide: ${ 'part' if active is None else 'none' }
- id: pulse_share
  label: Pulses (share of time)
  dtype: real
  default: testbed.pulse_share
  hide: ${ 'none' if pulse_share else 'part' }
- id: pulse_db
  label: Pulse power (dB)
  dtype: real
  default: testbed.pulse_db
  hide: part
- id: doppler_hz
  label: Doppler (Hz)
  dtype: real
  default: testbed.doppler_hz
  hide: ${ 'none' if doppler_hz else 'part' }

inputs:
- label: link
  domain: stream
  dtype: complex
- label: relay
  domain: stream
  dtype: complex
  multiplicity: ${ testbed.profile.code.relays }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ testbed.antennas }

asserts:
- ${ "Testbed must name a DDSTC Virtual Testbed block" and hasattr(testbed, 'multipath_db') }
- ${ "Give a power from -150 to 150 dB" and -150 <= power_db <= 150 }
- ${ "Relays on is None, or one True or False for each relay" and (active is None or len(active) == testbed.profile.code.relays)
  }
- ${ "Give pulses a share from 0 to 0.8" and 0 <= pulse_share <= 0.8 }
- ${ "Give a Doppler shift from 0 to 1% of the sample rate" and 0 <= doppler_hz <= 0.01 * testbed.profile.sample_rate }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    gr_ddstc.virtual_second_hop(${testbed})
    self.${id}.set_power_db(${power_db})
    self.${id}.set_active(${active})
    self.${id}.set_pulse_share(${pulse_share})
    self.${id}.set_pulse_db(${pulse_db})
    self.${id}.set_doppler_hz(${doppler_hz})
  callbacks:
  - set_power_db(${power_db | tracked})<%! from gr_ddstc.blocks.companion import tracked %>
  - set_active(${active | tracked})<%! from gr_ddstc.blocks.companion import tracked %>
  - set_pulse_share(${pulse_share | tracked})<%! from gr_ddstc.blocks.companion import tracked %>
  - set_pulse_db(${pulse_db | tracked})<%! from gr_ddstc.blocks.companion import tracked %>
  - set_doppler_hz(${doppler_hz | tracked})<%! from gr_ddstc.blocks.companion import tracked %>

documentation: |-
  Stands in for each relay's USRP Sink, the air, and the destination's USRP Source. A late burst is dropped whole.

  Power is the mean SNR at the destination from all relays. Relays on is None for all, or one True or False for each relay. These, the pulses and the Doppler shift can change while running.

  There is an output for each of the testbed's destination antennas.

file_format: 1
