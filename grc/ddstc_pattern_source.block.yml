id: ddstc_pattern_source
label: DDSTC Pattern Source
category: '[DDSTC]/Measuring'
flags: [python]

parameters:
- id: packed
  label: Bytes
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [Packed (8 bits), Unpacked (1 bit)]

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ "Bytes are packed or unpacked" and packed in ('True', 'False') }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: gr_ddstc.pattern_source(${packed})

documentation: |-
  Pseudo-random bytes without end, for the encoder. A DDSTC Pattern Error Rate knows them, so it needs no wire from here, and may be on another computer.

  Each run starts the pattern anew. A Throttle or a Head may follow, but nothing that drops or adds bytes.

file_format: 1
