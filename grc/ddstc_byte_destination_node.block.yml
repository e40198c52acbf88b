id: ddstc_byte_destination_node
label: DDSTC Byte Destination Node
category: '[DDSTC]/Packet Link'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: profile
- id: direct
  label: Source's own burst
  dtype: enum
  default: ignore
  options: [ignore, combine, only]
  option_labels: [Ignore, Combine, Use alone]
- id: watch_source
  label: Readings of the source
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'all' if direct != 'ignore' else 'part' if watch_source == 'False' else 'none' }
- id: beacon
  label: Count beacon's bit errors
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'part' if beacon == 'False' else 'none' }
- id: live
  label: Samples come from
  dtype: enum
  default: 'False'
  options: ['True', 'False']
  option_labels: [A radio, A simulation]
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- domain: stream
  dtype: byte
- domain: message
  id: readings
  optional: true

asserts:
- ${ "Profile must name a DDSTC Profile block" and hasattr(profile, 'slot_samples') }
- ${ "Antennas is 1 or 2" and antennas in (1, 2) }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    gr_ddstc.byte_destination_node(
        ${profile},
        '${direct}',
        **{'beacon': ${beacon}, 'watch_source': ${watch_source}, 'live': ${live}, 'antennas': ${antennas}},
    )

documentation: |-
  Samples at any level in, and the bytes of the intact packets out, as for a File Sink. A packet that repeats is written once.

  Nothing stands in for a lost packet. The first byte after a gap has the tag packets_missing, with their number, or 0 if that is unknown, and the console warns of it. Packets that are lost at the stream's very end leave no gap.

  With 2 Antennas, connect both channels of one USRP Source. Each antenna then also gives readings of its own.

  The port readings gives a dictionary for each burst, good or bad; connect a DDSTC Link Monitor. The parameters are those of the DDSTC Destination Node.

  The function counts gives what that node's does, and the bytes, the gaps, and the packets skipped as repeated or late.

file_format: 1
