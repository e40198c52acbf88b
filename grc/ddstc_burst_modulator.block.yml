id: ddstc_burst_modulator
label: DDSTC Burst Modulator
category: '[DDSTC]/Radios'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: profile
  hide: part
- id: node
  label: Node
  dtype: enum
  default: source
  options: [source, relay]
  option_labels: [The source, A relay]
  hide: ${ 'none' if node == 'source' else 'part' }
- id: frame_cycles
  label: Frame (cycles)
  dtype: int
  default: '100'
  hide: ${ 'none' if node == 'source' else 'all' }
- id: index
  label: Relay
  dtype: int
  default: '0'
  hide: ${ 'all' if node == 'source' else 'none' }
- id: gain
  label: Fixed gain
  dtype: raw
  default: None
  hide: ${ 'part' if gain is None else 'none' }
- id: delay
  label: Radio delay (s)
  dtype: real
  default: '0'
  hide: ${ 'all' if node == 'source' else 'none' if live == 'True' else 'part' }
- id: live
  label: Samples come from
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [A radio, A simulation]
  hide: ${ 'all' if node == 'source' else 'part' }
- id: readings
  label: Readings port
  dtype: enum
  default: shown
  options: [shown, hidden]
  option_labels: [Shown, Hidden]
  hide: ${ 'all' if node == 'source' else 'part' }

inputs:
- domain: stream
  dtype: complex
- domain: message
  id: async_msgs
  optional: true
  hide: ${ node == 'source' or live == 'False' }

outputs:
- domain: stream
  dtype: complex
- domain: message
  id: readings
  optional: true
  hide: ${ node == 'source' or readings == 'hidden' }

asserts:
- ${ "Profile must name a DDSTC Profile block" and hasattr(profile, 'slot_samples') }
- ${ "Relay counts from 0 and must be below the number of relays" and (node == 'source' or 0 <= index < profile.code.relays) }
- ${ "A frame needs at least 1 cycle" and frame_cycles >= 1 }
- ${ "Fixed gain is None or above 0" and (gain is None or gain > 0) }
- ${ "Radio delay is in seconds, up to 0.01" and abs(delay) <= 0.01 }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    % if node == 'source':
    gr_ddstc.burst_modulator(${profile}, ${frame_cycles}, **{'gain': ${gain}})
    % else:
    gr_ddstc.burst_modulator(${profile}, **{'relay': ${index}, 'live': ${live}, 'gain': ${gain}, 'delay': ${delay}})
    % endif

documentation: |-
  Any complex stream in, bursts out for a USRP Sink whose length tag is packet_len. A burst carries one frame along each data subcarrier, and a DDSTC Burst Demodulator gives the stream back.

  At the source, connect a DDSTC Encoder with the same frame length. A stream of mean power 1 goes out at the profile's level.

  At a relay, connect a DDSTC Burst Demodulator that hears the source, through a DDSTC Relay or blocks of your own. They have to give one sample for each, and pass on tags. The burst leaves a fixed time after the source's, and is dropped whole if that has passed. Radio delay comes from ddstc calibrate. Fixed gain is the paper's amplitude gain, or None to send each burst at the profile's level. The function counts gives the bursts heard, forwarded, late, clipped and refused.

file_format: 1
