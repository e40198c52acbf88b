id: ddstc_byte_source_node
label: DDSTC Byte Source Node
category: '[DDSTC]/Packet Link'
flags: [python, throttle]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: profile

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ "Profile must name a DDSTC Profile block" and hasattr(profile, 'slot_samples') }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    gr_ddstc.byte_source_node(${profile})

documentation: |-
  Bytes in, as from a File Source, and bursts out for a USRP Sink whose length tag is packet_len. It takes bytes only as fast as the bursts leave, so none is dropped. Receive them with a DDSTC Byte Destination Node.

  Packets are full while there are bytes enough. A short one goes when its first byte has waited 0.05 to 0.1 s, and when the stream ends.

  The function counts gives the packets sent and the bytes in them.

file_format: 1
