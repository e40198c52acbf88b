id: ddstc_first_hop
label: DDSTC First Hop
category: '[DDSTC]/Channels'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: power_db
  label: Power (dB)
  dtype: real
  default: '20'
- id: coherence_cycles
  label: Coherence (cycles)
  dtype: int
  default: '100'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: rician_k
  label: Rician K
  category: Fading
  dtype: real
  default: '0'
  hide: ${ 'none' if rician_k else 'part' }
- id: doppler
  label: Doppler (turns a cycle)
  category: Fading
  dtype: real
  default: '0'
  hide: ${ 'none' if doppler else 'part' }
- id: power_split
  label: Source's share of power
  category: Fading
  dtype: real
  default: '0.5'
  hide: part
- id: gains_db
  label: Gains (dB)
  category: Fading
  dtype: raw
  default: None
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ code.relays }

asserts:
- ${ "Code must name a DDSTC Code block" and hasattr(code, 'relay_matrices') }
- ${ "Give a power from -150 to 150 dB" and -150 <= power_db <= 150 }
- ${ "Coherence is a number of cycles, or 0 for fading that never changes" and coherence_cycles >= 0 }
- ${ "The seed cannot be negative" and seed >= 0 }
- ${ "The Rician factor cannot be negative" and rician_k >= 0 }
- ${ "Doppler is in turns for each cycle, from 0 to 0.5" and 0 <= doppler <= 0.5 }
- ${ "The source takes a share from 0.001 to 0.999" and 0.001 <= power_split <= 0.999 }
- ${ "Gains are None, or one for each relay" and (gains_db is None or len(gains_db) == code.relays) }

templates:
  imports: import gr_ddstc
  make: |-
    gr_ddstc.first_hop(
        ${code},
        ${power_db},
        ${coherence_cycles},
        ${seed},
        rician_k=${rician_k},
        doppler=${doppler},
        power_split=${power_split},
        gains_db=${gains_db},
    )
  callbacks:
  - set_power_db(${power_db})

documentation: |-
  The fading channel from the source to each DDSTC Relay. Give the second hop the same power and share. Noise has variance 1, and the power can change while running. The fading is drawn anew after each coherence time, or never if that is 0.

  Fading: Rician K is the line of sight's power over the scattered power; 0 is Rayleigh fading. Doppler is the highest shift, in turns for each cycle. Gains are None, or one mean gain for each relay.

file_format: 1
