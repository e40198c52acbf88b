id: ddstc_byte_source_node
label: DDSTC Byte Source Node
category: '[DDSTC]/Packet Link'
flags: [python, throttle]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: profile
- id: points
  label: Points in a group
  dtype: raw
  default: None
  hide: ${ 'part' if points is None else 'none' }

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ "Profile must name a DDSTC Profile block" and hasattr(profile, 'slot_samples') }
- ${ "Points is None, 2, 4, 8, 16, 32 or 64" and points in (None, 2, 4, 8, 16, 32, 64) }
- ${ "Points needs a profile with air format 2" and (points is None or profile.air_format == 2) }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    gr_ddstc.byte_source_node(${profile}, **{'points': ${points}})
  callbacks:
  - set_points(${points | tracked})<%! from gr_ddstc.blocks.companion import tracked %>

documentation: |-
  Bytes in, as from a File Source, and bursts out for a USRP Sink whose length tag is packet_len. It takes bytes only as fast as the bursts leave, so none is dropped. Receive them with a DDSTC Byte Destination Node.

  Packets are full while there are bytes enough. A short one goes when its first byte has waited 0.05 to 0.1 s, and when the stream ends.

  In air format 2, packets that wait share a burst, and Points sets each burst's rate, also while running. None is the profile's code.

  The function counts gives the packets sent and the bytes in them.

file_format: 1
