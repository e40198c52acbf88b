id: ddstc_virtual_first_hop
label: DDSTC Virtual First Hop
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

inputs:
- domain: stream
  dtype: complex

outputs:
- label: link
  domain: stream
  dtype: complex
- label: relay
  domain: stream
  dtype: complex
  multiplicity: ${ testbed.profile.code.relays }

asserts:
- ${ "Testbed must name a DDSTC Virtual Testbed block" and hasattr(testbed, 'multipath_db') }
- ${ "Give a power from -150 to 150 dB" and -150 <= power_db <= 150 }

templates:
  imports: import gr_ddstc
  make: |-
    gr_ddstc.virtual_first_hop(${testbed})
    self.${id}.set_power_db(${power_db})
  callbacks:
  - set_power_db(${power_db})

documentation: |-
  Stands in for the source's USRP Sink, the air, and each relay's USRP Source, with their tags and faults.

  Connect link to the DDSTC Virtual Second Hop: it carries the time and the direct path. Power is the mean SNR at each relay, and can change while running.

file_format: 1
