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
  hide: ${ 'none' if family in ['clifford', 'cyclic', 'random', 'circulant'] else 'all' }
- id: points
  label: Points in a group
  dtype: int
  default: '4'
  hide: ${ 'none' if family in ['clifford'] else 'all' }
- id: signal_set
  label: Signal set
  dtype: enum
  default: axial
  options: [axial, lattice]
  option_labels: [Axial (paper), Lattice (best)]
  hide: ${ 'none' if family in ['clifford'] else 'all' }
- id: radii
  label: Radii
  dtype: raw
  default: None
  hide: ${ 'part' if family == 'clifford' and signal_set == 'axial' else 'all' }
- id: size
  label: Codewords
  dtype: int
  default: '256'
  hide: ${ 'none' if family in ['cyclic', 'random'] else 'all' }
- id: exponents
  label: Exponents
  dtype: raw
  default: None
  hide: ${ 'none' if family in ['cyclic'] else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: ${ 'part' if family in ['cyclic', 'random'] else 'all' }
- id: psk
  label: PSK points
  dtype: int
  default: '4'
  hide: ${ 'none' if family in ['circulant', 'alamouti'] else 'all' }
- id: rotations
  label: Rotations (rad)
  dtype: raw
  default: None
  hide: ${ 'part' if family in ['circulant'] else 'all' }
- id: p
  label: First PSK size
  dtype: int
  default: '3'
  hide: ${ 'none' if family in ['sp2'] else 'all' }
- id: q
  label: Second PSK size
  dtype: int
  default: '5'
  hide: ${ 'none' if family in ['sp2'] else 'all' }
- id: codebook
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if family in ['custom'] else 'all' }

value: |-
  ${ (
  gr_ddstc.clifford_code(relays, points, radii if signal_set == 'axial' else None, signal_set) if family == 'clifford'
  else gr_ddstc.cyclic_code(size, exponents, relays=relays, seed=seed) if family == 'cyclic'
  else gr_ddstc.random_diagonal_code(size, relays, seed) if family == 'random'
  else gr_ddstc.circulant_code(relays, psk, rotations) if family == 'circulant'
  else gr_ddstc.alamouti_code(psk) if family == 'alamouti'
  else gr_ddstc.sp2_code(p, q) if family == 'sp2'
  else gr_ddstc.load_code(codebook)
  ) }

asserts:
- ${ "A Clifford code takes 1 to 64 relays" and (family != 'clifford' or 1 <= relays <= 64) }

templates:
  imports: import gr_ddstc
  var_make: |-
    % if family == 'clifford':
    self.${id} = ${id} = gr_ddstc.clifford_code(${relays}, ${points}, ${radii if signal_set == 'axial' else None}, '${signal_set}')
    % elif family == 'cyclic':
    self.${id} = ${id} = gr_ddstc.cyclic_code(${size}, ${exponents}, relays=${relays}, seed=${seed})
    % elif family == 'random':
    self.${id} = ${id} = gr_ddstc.random_diagonal_code(${size}, ${relays}, ${seed})
    % elif family == 'circulant':
    self.${id} = ${id} = gr_ddstc.circulant_code(${relays}, ${psk}, ${rotations})
    % elif family == 'alamouti':
    self.${id} = ${id} = gr_ddstc.alamouti_code(${psk})
    % elif family == 'sp2':
    self.${id} = ${id} = gr_ddstc.sp2_code(${p}, ${q})
    % elif family == 'custom':
    self.${id} = ${id} = gr_ddstc.load_code(${codebook})
    % endif

documentation: |-
  A space-time code. The other blocks refer to it by its ID.

  Clifford: 1 to 64 relays, and a power of two from 2 to 256 points in each of four groups. With 4 relays, 4 points carry 1 bit per channel use. The lattice set suits the feedback and sequence receivers. Radii: None, or half as many increasing values as there are points.

  Cyclic: Exponents is None for the best found, or one value for each relay. Sp(2): both sizes odd and coprime.

  Codebook file: an .npz or .mat file with codewords, relay_matrices, conjugates and initial_vector.

file_format: 1
