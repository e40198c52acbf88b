id: ddstc_decoder
label: DDSTC Decoder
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
- id: receiver
  label: Receiver
  dtype: enum
  default: two-cycle
  options: [two-cycle, feedback, sequence]
  option_labels: [Two-cycle (paper), Feedback, Sequence (best)]
- id: antennas
  label: Receive antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: snr_tags
  label: SNR tags
  dtype: enum
  default: 'False'
  options: ['True', 'False']
  option_labels: ['On', 'Off']
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ "Code must name a DDSTC Code block" and hasattr(code, 'relay_matrices') }
- ${ "A frame needs at least 2 cycles" and frame_cycles >= 2 }
- ${ "Give 1 to 8 antennas" and 1 <= antennas <= 8 }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    gr_ddstc.decoder(
        ${code},
        ${frame_cycles},
        ${packed},
        '${receiver}',
        **{'antennas': ${antennas}, 'snr_tags': ${snr_tags}},
    )

documentation: |-
  The destination's differential decoder: samples at any level in, bytes out. It needs no gain and no channel, and starts a frame at each frame_start tag.

  Receiver: Two-cycle is the paper's and the fastest. Feedback gains about 2 dB. Sequence gains 3 to 5 dB, and decides six cycles late.

  SNR tags: the last item of each frame gets the tag snr_db, the receiver's own estimate.

file_format: 1
