# tools/write_companion_blocks.py writes the parameters, asserts and templates.
id: ddstc_mimo_channel
label: DDSTC MIMO Channel
category: '[DDSTC]/Channels'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: power_db
  label: SNR (dB)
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
  hide: ${ 'part' if seed == 0 else 'none' }
- id: rician_k
  label: Rician K
  dtype: real
  default: '0'
  hide: ${ 'part' if rician_k == 0 else 'none' }
  category: Fading
- id: doppler
  label: Doppler (turns a cycle)
  dtype: real
  default: '0'
  hide: ${ 'part' if doppler == 0 else 'none' }
  category: Fading
- id: gains_db
  label: Gains (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if gains_db is None else 'none' }
  category: Fading
- id: antennas
  label: Receive antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }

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
- ${ "SNR (dB) takes -150 to 150" and -150 <= power_db <= 150 }
- ${ "Coherence (cycles) takes 0 or more" and coherence_cycles >= 0 }
- ${ "Seed takes 0 or more" and seed >= 0 }
- ${ "Rician K takes 0 or more" and rician_k >= 0 }
- ${ "Doppler (turns a cycle) takes 0 to 0.5" and 0 <= doppler <= 0.5 }
- ${ "Gains (dB) takes None, or one number for each relay" and (gains_db is None or len(gains_db) == code.relays) }
- ${ "Receive antennas takes 1 to 8" and 1 <= antennas <= 8 }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    gr_ddstc.mimo_channel(
        ${code},
        **{
            'power_db': ${power_db},
            'coherence_cycles': ${coherence_cycles},
            'seed': ${seed},
            'rician_k': ${rician_k},
            'doppler': ${doppler},
            'gains_db': ${gains_db},
            'antennas': ${antennas},
        },
    )
  callbacks:
  - set_power_db(${power_db | tracked})<%! from gr_ddstc.blocks.companion import tracked %>

documentation: |-
  The fading channel from a DDSTC MIMO Encoder to each receive antenna. Noise has variance 1, and the power can change while running. The fading is drawn anew after each coherence time, or never if that is 0.

  Fading: Rician K is the line of sight's power over the scattered power; 0 is Rayleigh fading. Doppler is the highest shift, in turns for each cycle. Gains are None, or one mean gain for each relay.

file_format: 1
