id: ddstc_destination_node
label: DDSTC Destination Node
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
- domain: message
  id: pdus
  optional: true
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
    gr_ddstc.destination_node(
        ${profile},
        '${direct}',
        **{'beacon': ${beacon}, 'watch_source': ${watch_source}, 'live': ${live}, 'antennas': ${antennas}},
    )

documentation: |-
  Samples at any level in, intact packets out as PDUs. A PDU's dictionary holds sequence, total, transfer, snr_db, carrier_offset_hz, relay_strengths_db and rx_time.

  With 2 Antennas, connect both channels of one USRP Source. Each antenna then also gives readings of its own.

  The port readings gives a dictionary for each burst, good or bad; connect a DDSTC Link Monitor.

  Source's own burst: Combine adds the direct path to the relays' as one more branch of diversity, and Use alone is the link without relays. With Ignore, the readings can still cover the source's slot, which shows whether the source is on the air. Bit errors are counted against the packets of ddstc source --beacon.

  On a radio, the iterative receiver gives up sooner while samples pile up. For a simulation or a file, the result does not depend on the machine's load.

  The function counts gives the packets delivered and missing, the CRC failures, the radio's overflows, and if live
  the bursts that were hurried.

file_format: 1
