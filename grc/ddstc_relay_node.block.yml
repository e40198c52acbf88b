id: ddstc_relay_node
label: DDSTC Relay Node
category: '[DDSTC]/Packet Link'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: profile
- id: index
  label: Index
  dtype: int
  default: '0'
- id: second_index
  label: Second channel's index
  dtype: raw
  default: None
  hide: ${ 'part' if second_index is None else 'none' }
- id: mode
  label: Mode
  dtype: enum
  default: amplify
  options: [amplify, decode]
  option_labels: [Amplify (paper), Decode]
  hide: ${ 'part' if mode == 'amplify' else 'none' }
- id: gain
  label: Fixed gain
  dtype: raw
  default: None
  hide: ${ 'part' if gain is None else 'none' }
- id: delay
  label: Radio delay (s)
  dtype: real
  default: '0'
  hide: ${ 'none' if live == 'True' else 'part' }
- id: ppm
  label: Crystal error (ppm)
  dtype: real
  default: '0'
  hide: ${ 'none' if ppm else 'part' }
- id: live
  label: Samples come from
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [A radio, A simulation]

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ 1 if second_index is None else 2 }
- domain: message
  id: async_msgs
  optional: true
  hide: ${ live == 'False' }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ 1 if second_index is None else 2 }
- domain: message
  id: readings
  optional: true

asserts:
- ${ "Profile must name a DDSTC Profile block" and hasattr(profile, 'slot_samples') }
- ${ "Index counts from 0 and must be below the number of relays" and 0 <= index < profile.code.relays }
- ${ "Fixed gain is None or above 0" and (gain is None or gain > 0) }
- ${ "Radio delay is in seconds, up to 0.01" and abs(delay) <= 0.01 }
- ${ "Crystal error is up to 400 ppm" and abs(ppm) <= 400 }
- ${ "The second index is None, or another relay's" and (second_index is None or second_index in set(range(profile.code.relays)) - {index}) }
- ${ "A relay that decodes has no fixed gain" and (gain is None or mode == 'amplify') }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    gr_ddstc.relay_node(
        ${profile},
        ${index if str(second_index) == 'None' else '[%s, %s]' % (index, second_index)},
        ${gain},
        ${delay},
        ${live},
        **{'ppm': ${ppm}, 'mode': '${mode}'},
    )

documentation: |-
  Samples from a USRP Source in, timed bursts out for a USRP Sink whose length tag is packet_len. It finds each of the source's bursts, applies its matrix, and sends a fixed time after the arrival.

  Index counts from 0. Fixed gain is an amplitude gain, or None to send each burst at the profile's level. A burst that would exceed full scale is scaled down, and counted as clipped. Radio delay comes from ddstc calibrate. Crystal error says how fast the radio's clock runs, so that the relay still answers on time. On a radio, a burst whose time has passed is dropped whole; choose A simulation for files and the virtual testbed.

  Mode Decode rebuilds each burst without noise, and stays silent if it cannot. A second channel's index makes two relays in one radio: connect both channels of one USRP Source and of one USRP Sink.

  The port readings gives a dictionary for each burst that it hears, for a DDSTC Link Monitor. The function counts gives the bursts heard, forwarded, late and clipped.

file_format: 1
