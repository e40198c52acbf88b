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
- id: points
  label: Points in a group
  dtype: raw
  default: None
  hide: ${ 'part' if points is None else 'none' }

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
- ${ "Points is None, 2, 4, 8, 16, 32 or 64" and points in (None, 2, 4, 8, 16, 32, 64) }
- ${ "Points needs a profile with air format 2" and (points is None or profile.air_format == 2) }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    gr_ddstc.source_node(${profile}, ${queue_packets}, **{'points': ${points}})
  callbacks:
  - set_points(${points | tracked})<%! from gr_ddstc.blocks.companion import tracked %>

documentation: |-
  PDUs of bytes in, bursts out for a USRP Sink whose length tag is packet_len. Each burst ends with zeros that keep the relays' slot free.

  In air format 2, packets that wait share a burst, and Points sets each burst's rate, also while running. None is the profile's code.

  PDUs that find the queue full are dropped, and those too long for a burst are refused. The function counts gives both numbers.

file_format: 1
