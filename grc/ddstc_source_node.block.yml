id: ddstc_source_node
label: DDSTC Source Node
category: '[DDSTC]/Packet Link'
flags: [python, throttle]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: profile
- id: queue_packets
  label: Queue (packets)
  dtype: int
  default: '256'
  hide: part

inputs:
- domain: message
  id: pdus
  optional: true

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ "Profile must name a DDSTC Profile block" and hasattr(profile, 'slot_samples') }
- ${ "The queue holds at least 1 packet" and queue_packets >= 1 }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    gr_ddstc.source_node(${profile}, ${queue_packets})

documentation: |-
  PDUs of bytes in, bursts out for a USRP Sink whose length tag is packet_len. Each burst ends with zeros that keep the relays' slot free.

  PDUs that find the queue full are dropped, and those longer than the profile's payload are refused. The function counts gives both numbers.

file_format: 1
