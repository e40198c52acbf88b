# tools/write_companion_blocks.py writes the parameters and templates.
id: ddstc_code
label: DDSTC Code
category: '[DDSTC]/Coding'
flags: [show_id, python]

parameters:
- id: family
  label: Family
  dtype: enum
  default: clifford
  options: [clifford, cyclic, random, circulant, alamouti, sp2, custom]
  option_labels: [Clifford (paper), Cyclic, Random diagonal, Circulant, Alamouti, Sp(2), Codebook file]
- id: relays
  label: Relays
  dtype: int
  default: '4'
  hide: ${ 'all' if not (family in ['clifford', 'cyclic', 'random', 'circulant'] and (family != 'cyclic' or exponents is None)) else 'none' }
- id: points
  label: Points in a group
  dtype: int
  default: '4'
  hide: ${ 'all' if not (family in ['clifford']) else 'none' }
- id: signal_set
  label: Signal set
  dtype: enum
  default: axial
  options: [axial, lattice]
  option_labels: [Axial (paper), Lattice (best)]
  hide: ${ 'all' if not (family in ['clifford']) else 'none' }
- id: radii
  label: Radii
  dtype: raw
  default: None
  hide: ${ 'all' if not (family in ['clifford'] and signal_set == 'axial') else 'part' if radii is None else 'none' }
- id: size
  label: Codewords
  dtype: int
  default: '256'
  hide: ${ 'all' if not (family in ['cyclic', 'random']) else 'none' }
- id: exponents
  label: Exponents
  dtype: raw
  default: None
  hide: ${ 'all' if not (family in ['cyclic']) else 'none' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: ${ 'all' if not (family in ['cyclic', 'random']) else 'part' if seed == 0 else 'none' }
- id: psk
  label: PSK points
  dtype: raw
  default: None
  hide: ${ 'all' if not (family in ['circulant', 'alamouti']) else 'none' }
- id: rotations
  label: Rotations (rad)
  dtype: raw
  default: None
  hide: ${ 'all' if not (family in ['circulant']) else 'part' if rotations is None else 'none' }
- id: p
  label: First PSK size
  dtype: int
  default: '3'
  hide: ${ 'all' if not (family in ['sp2']) else 'none' }
- id: q
  label: Second PSK size
  dtype: int
  default: '5'
  hide: ${ 'all' if not (family in ['sp2']) else 'none' }
- id: codebook
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'all' if not (family in ['custom']) else 'none' }
- id: rate
  label: Rate
  dtype: enum
  options: [computed]
  option_labels: [unknown]

value: ${ gr_ddstc.blocks.companion.with_rate_shown(gr_ddstc.codes.dialog.check(locals(), globals())) }

asserts:
- ${ "A Clifford code takes 1 to 64 relays" and (family != 'clifford' or 1 <= relays <= 64) }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: |-
    import gr_ddstc.blocks.companion
    import gr_ddstc.codes.dialog
  var_make: |-
    % if family == 'clifford':
    self.${id} = ${id} = gr_ddstc.codes.dialog.make_code('clifford', **{'relays': ${relays}, 'points': ${points}, 'radii': ${radii}, 'signal_set': '${signal_set}'})
    % elif family == 'cyclic':
    self.${id} = ${id} = gr_ddstc.codes.dialog.make_code('cyclic', **{'size': ${size}, 'exponents': ${exponents}, 'relays': ${relays}, 'code_seed': ${seed}})
    % elif family == 'random':
    self.${id} = ${id} = gr_ddstc.codes.dialog.make_code('random', **{'size': ${size}, 'relays': ${relays}, 'code_seed': ${seed}})
    % elif family == 'circulant':
    self.${id} = ${id} = gr_ddstc.codes.dialog.make_code('circulant', **{'relays': ${relays}, 'psk': ${psk}, 'rotations': ${rotations}})
    % elif family == 'alamouti':
    self.${id} = ${id} = gr_ddstc.codes.dialog.make_code('alamouti', **{'psk': ${psk}})
    % elif family == 'sp2':
    self.${id} = ${id} = gr_ddstc.codes.dialog.make_code('sp2', **{'p': ${p}, 'q': ${q}})
    % elif family == 'custom':
    self.${id} = ${id} = gr_ddstc.codes.dialog.make_code('custom', **{'codebook': ${codebook}})
    % endif

documentation: |-
  A space-time code. The other blocks refer to it by its ID. Rate follows from the other parameters, and counts the channel uses of both hops.

  Clifford: 1 to 64 relays, and a power of two from 2 to 256 points in each of four groups. With 4 relays, 4 points carry 1 bit per channel use. The lattice set suits the feedback and sequence receivers. Radii: None, or half as many increasing values as there are points.

  Cyclic: Exponents is None for the best found, or one value for each relay, which sets the number of relays. PSK points: None stands for 64 in a circulant code, and for 4 in Alamouti's. Sp(2): both sizes odd and coprime.

  Codebook file: an .npz or .mat file with codewords, relay_matrices, conjugates and initial_vector.

file_format: 1
