id: ddstc_profile
label: DDSTC Profile
category: '[DDSTC]/Radios'
flags: [show_id, python]

parameters:
- id: shipped
  label: Profile
  dtype: enum
  default: file
  options: [file, default, fast, one-relay, two-relays, eight-relays, network]
  option_labels: [By name or file, Default (4 relays), Fast (4 relays), One relay, Two relays, Eight relays, Network (air format 2)]
  hide: ${ 'part' if shipped == 'file' else 'none' }
- id: source
  label: Name or file
  dtype: file_open
  default: '''default'''
  hide: ${ 'none' if shipped == 'file' else 'all' }
- id: code
  label: Code
  dtype: raw
  default: None
  hide: ${ 'part' if code is None else 'none' }
- id: receiver
  label: Receiver
  dtype: enum
  default: own
  options: [own, two-cycle, feedback, sequence, iterative]
  option_labels: [The profile's, Two-cycle (paper), Feedback, Sequence, Iterative (best)]
  hide: ${ 'part' if receiver == 'own' else 'none' }
- id: sample_rate
  label: Sample rate
  dtype: real
  default: '0'
  hide: ${ 'none' if sample_rate else 'part' }
- id: air_format
  label: Packets' air format
  dtype: enum
  default: '0'
  options: ['0', '1', '2']
  option_labels: [The profile's, 1 (fixed bursts), 2 (any size and rate)]
  hide: ${ 'part' if air_format == '0' else 'none' }
- id: link_id
  label: Link id
  dtype: raw
  default: None
  hide: ${ 'part' if link_id is None else 'none' }

value: ${ profile_dialog.check(locals(), globals()) }

asserts:
- ${ "Give a sample rate, or 0 for that of the profile" and sample_rate >= 0 }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: |-
    import gr_ddstc.blocks.companion
    from gr_ddstc.blocks import profile_dialog
  var_make: |-
    self.${id} = ${id} = profile_dialog.make_profile(${source if shipped == 'file' else "'%s'" % shipped}, ${sample_rate}, '${receiver}', ${code}, ${air_format}, ${link_id})

documentation: |-
  The settings of the bursts on the air, which every node must share. The nodes refer to it by its ID. ID.sample_rate is the radio's rate, and ID.code.relays the number of relays.

  Choose a shipped profile, or give its name or a TOML file, which may come from a Parameter block. A sample rate of 0 keeps the profile's own.

  Code: the ID of a DDSTC Code block, so that one code serves the encoder, the relays, the decoder and the bursts. None keeps the profile's own.

  In air format 2, a burst is as long as its packets, and the Source Node picks its rate. Nodes ignore the bursts of another Link id, which is 0 to 255; None keeps the profile's own.

  Only the packet link's destination uses the receiver, so it may differ between nodes. The iterative one lets the space-time decoder and the error-correcting code help each other; it needs the least power and the most computing.

file_format: 1
