id: ddstc_profile
label: DDSTC Profile
category: '[DDSTC]/Packet Link'
flags: [show_id, python]

parameters:
- id: source
  label: Name or file
  dtype: file_open
  default: '''default'''
- id: sample_rate
  label: Sample rate
  dtype: real
  default: '0'
  hide: ${ 'none' if sample_rate else 'part' }

value: ${ gr_ddstc.load_profile(source, sample_rate or None) }

asserts:
- ${ "Give a sample rate, or 0 for that of the profile" and sample_rate >= 0 }

templates:
  imports: import gr_ddstc
  var_make: |-
    self.${id} = ${id} = gr_ddstc.load_profile(${source}, ${sample_rate} or None)

documentation: |-
  The packet link's settings, which every node must share. The nodes refer to it by its ID, and ID.sample_rate is the radio's rate.

  Give a TOML file, or a shipped profile: default (4 relays), two-relays or eight-relays. A sample rate of 0 keeps the profile's own.

file_format: 1
