id: ddstc_decision_statistics
label: DDSTC Decision Statistics
category: '[DDSTC]/Measuring'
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

inputs:
- domain: stream
  dtype: complex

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
    gr_ddstc.decision_statistics(${code}, ${frame_cycles})

documentation: |-
  The destination's samples in, points for a constellation sink out.

  Each point estimates one entry of a codeword from two neighbouring cycles, as the paper's receiver does. Tight clusters mean few errors.

file_format: 1
