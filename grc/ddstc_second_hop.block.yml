id: ddstc_second_hop
label: DDSTC Second Hop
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
- id: active
  label: Relays on
  dtype: raw
  default: None
  hide: ${ 'part' if active is None else 'none' }
- id: antennas
  label: Receive antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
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
  multiplicity: ${ code.relays }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- ${ "Code must name a DDSTC Code block" and hasattr(code, 'relay_matrices') }
- ${ "Give a power from -150 to 150 dB" and -150 <= power_db <= 150 }
- ${ "Coherence is a number of cycles, or 0 for fading that never changes" and coherence_cycles >= 0 }
- ${ "The seed cannot be negative" and seed >= 0 }
- ${ "The Rician factor cannot be negative" and rician_k >= 0 }
- ${ "Doppler is in turns for each cycle, from 0 to 0.5" and 0 <= doppler <= 0.5 }
- ${ "Relays on is None, or one True or False for each relay" and (active is None or len(active) == code.relays) }
- ${ "Give 1 to 8 antennas" and 1 <= antennas <= 8 }
- ${ "The source takes a share from 0.001 to 0.999" and 0.001 <= power_split <= 0.999 }
- ${ "Gains are None, or one for each relay" and (gains_db is None or len(gains_db) == code.relays) }

templates:
  imports: import gr_ddstc
  make: |-
    gr_ddstc.second_hop(
        ${code},
        ${power_db},
        ${coherence_cycles},
        ${seed},
        rician_k=${rician_k},
        doppler=${doppler},
        active=${active},
        antennas=${antennas},
        power_split=${power_split},
        gains_db=${gains_db},
    )
  callbacks:
  - set_power_db(${power_db})
  - set_active(${active})

documentation: |-
  The relays' amplification, and the fading channel from each DDSTC Relay to the destination. Give the first hop the same power and share. Noise has variance 1, and the power can change while running. The fading is drawn anew after each coherence time, or never if that is 0.

  Fading: Rician K is the line of sight's power over the scattered power; 0 is Rayleigh fading. Doppler is the highest shift, in turns for each cycle. Gains are None, or one mean gain for each relay.

  Relays on is None for all, or one True or False for each relay. It can change while running.

file_format: 1
