id: ddstc_relay
label: DDSTC Relay
category: '[DDSTC]/Coding'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: index
  label: Index
  dtype: int
  default: '0'
- id: gain
  label: Gain
  dtype: real
  default: '1.0'
  hide: ${ 'part' if gain == 1 else 'none' }

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ "Code must name a DDSTC Code block" and hasattr(code, 'relay_matrices') }
- ${ "Index counts from 0 and must be below the number of relays" and 0 <= index < code.relays }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    gr_ddstc.relay(${code}, ${index}, ${gain})
  callbacks:
  - set_gain(${gain | tracked})<%! from gr_ddstc.blocks.companion import tracked %>

documentation: |-
  One relay's linear processing. It multiplies each cycle, or its conjugate, by the relay's matrix, and never decodes.

  Index counts from 0; give each relay its own. Leave Gain at 1 before a DDSTC Second Hop, which applies the paper's amplification itself.

file_format: 1
