id: ddstc_pattern_error_rate
label: DDSTC Pattern Error Rate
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
- id: log
  label: Log
  dtype: file_save
  default: ''
  hide: ${ 'none' if log else 'part' }

inputs:
- domain: stream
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
    gr_ddstc.error_rate(${code}, ${packed}, ${window}, **{'pattern': True, 'log': ${log}})

documentation: |-
  Compares the decoder's bytes with the known pattern of a DDSTC Pattern Source. It needs no wire from the source, so it also works on another computer, behind a DDSTC Burst Demodulator and a decoder, and may start at any time.

  The outputs give the bit and the codeword error rate of each window; connect either or both. With a window of 0 there are no outputs. The functions ber and cer give the rates since the start. Bursts that are lost count as neither right nor wrong, and lost_bursts has their number.

  Log is a CSV file that gains a row for each burst, and keeps those of earlier runs. ddstc plot draws it as error rate against SNR, beside a simulated curve.

file_format: 1
