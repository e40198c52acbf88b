id: ddstc_virtual_second_hop
label: DDSTC Virtual Second Hop
category: '[DDSTC]/Packet Link'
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

asserts:
- ${ "Testbed must name a DDSTC Virtual Testbed block" and hasattr(testbed, 'multipath_db') }
- ${ "Give a power from -150 to 150 dB" and -150 <= power_db <= 150 }
- ${ "Relays on is None, or one True or False for each relay" and (active is None or len(active) == testbed.profile.code.relays)
  }

templates:
  imports: import gr_ddstc
  make: |-
    gr_ddstc.virtual_second_hop(${testbed})
    self.${id}.set_power_db(${power_db})
    self.${id}.set_active(${active})
  callbacks:
  - set_power_db(${power_db})
  - set_active(${active})

documentation: |-
  Stands in for each relay's USRP Sink, the air, and the destination's USRP Source. A late burst is dropped whole.

  Power is the mean SNR at the destination from all relays. Relays on is None for all, or one True or False for each relay. Both can change while running.

file_format: 1
