id: ddstc_encoder
label: DDSTC Encoder
category: '[DDSTC]/Coding'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: frame_cycles
  label: Frame (cycles)
  dtype: int
  default: '100'
- id: packed
  label: Bytes
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [Packed (8 bits), Unpacked (1 bit)]

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ "Code must name a DDSTC Code block" and hasattr(code, 'relay_matrices') }
- ${ "A frame needs at least 2 cycles" and frame_cycles >= 2 }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    gr_ddstc.encoder(${code}, ${frame_cycles}, ${packed})

documentation: |-
  The source's differential encoder: bytes in, samples of mean power 1 out.

  Each frame starts with a reference cycle, tagged frame_start, and then carries one codeword a cycle. The channel should hold still from one cycle to the next. Give the decoder the same frame length.

file_format: 1
