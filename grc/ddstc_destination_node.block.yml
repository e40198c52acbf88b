id: ddstc_destination_node
label: DDSTC Destination Node
category: '[DDSTC]/Packet Link'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: profile

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: message
  id: pdus
  optional: true

asserts:
- ${ "Profile must name a DDSTC Profile block" and hasattr(profile, 'slot_samples') }

templates:
  imports: import gr_ddstc
  make: |-
    gr_ddstc.destination_node(${profile})

documentation: |-
  Samples at any level in, intact packets out as PDUs. A PDU's dictionary holds sequence, snr_db, carrier_offset_hz, relay_strengths_db and rx_time.

  The function counts gives the packets delivered and missing, and the CRC failures.

file_format: 1
