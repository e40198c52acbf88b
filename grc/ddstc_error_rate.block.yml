id: ddstc_error_rate
label: DDSTC Error Rate
category: '[DDSTC]/Measuring'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: packed
  label: Bytes
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [Packed (8 bits), Unpacked (1 bit)]
- id: window
  label: Window (codewords)
  dtype: int
  default: '10000'

inputs:
- label: sent
  domain: stream
  dtype: byte
- label: decoded
  domain: stream
  dtype: byte

outputs:
- label: ber
  domain: stream
  dtype: float
  optional: true
  hide: ${ window == 0 }
- label: cer
  domain: stream
  dtype: float
  optional: true
  hide: ${ window == 0 }

asserts:
- ${ "Code must name a DDSTC Code block" and hasattr(code, 'relay_matrices') }
- ${ "Window is a number of codewords, or 0 for no outputs" and window >= 0 }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    gr_ddstc.error_rate(${code}, ${packed}, ${window})

documentation: |-
  Compares the bytes sent with the bytes decoded. Where bursts can be lost, or the source is another computer, use DDSTC Pattern Error Rate.

  The outputs give the bit and the codeword error rate of each window; connect either or both. With a window of 0 there are no outputs. Either way, the functions ber and cer give the rates since the start. A QT GUI Number Sink waits for several values, so give it short windows and let it average.

file_format: 1
