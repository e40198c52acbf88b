# tools/write_companion_blocks.py writes the parameters, asserts and templates.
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
- id: power_split
  label: Source's share of power
  dtype: real
  default: '0.5'
  hide: ${ 'part' if power_split == 0.5 else 'none' }
  category: Fading
- id: gains_db
  label: Gains (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if gains_db is None else 'none' }
  category: Fading

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ code.relays }

asserts:
- ${ "Code must name a DDSTC Code block" and hasattr(code, 'relay_matrices') }
- ${ "Power (dB) takes -150 to 150" and -150 <= power_db <= 150 }
- ${ "Coherence (cycles) takes 0 or more" and coherence_cycles >= 0 }
- ${ "Seed takes 0 or more" and seed >= 0 }
- ${ "Rician K takes 0 or more" and rician_k >= 0 }
- ${ "Doppler (turns a cycle) takes 0 to 0.5" and 0 <= doppler <= 0.5 }
- ${ "Source's share of power takes 0.001 to 0.999" and 0.001 <= power_split <= 0.999 }
- ${ "Gains (dB) takes None, or one number for each relay" and (gains_db is None or len(gains_db) == code.relays) }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    gr_ddstc.first_hop(
        ${code},
        **{
            'power_db': ${power_db},
            'coherence_cycles': ${coherence_cycles},
            'seed': ${seed},
            'rician_k': ${rician_k},
            'doppler': ${doppler},
            'power_split': ${power_split},
            'gains_db': ${gains_db},
        },
    )
  callbacks:
  - set_power_db(${power_db | tracked})<%! from gr_ddstc.blocks.companion import tracked %>

documentation: |-
  The fading channel from the source to each DDSTC Relay. Give the second hop the same power and share. Noise has variance 1, and the power can change while running. The fading is drawn anew after each coherence time, or never if that is 0.

  Fading: Rician K is the line of sight's power over the scattered power; 0 is Rayleigh fading. Doppler is the highest shift, in turns for each cycle. Gains are None, or one mean gain for each relay. They reach the second hop in a tag, and it keeps each relay to its share of the power.

file_format: 1
