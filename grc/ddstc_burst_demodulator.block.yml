id: ddstc_burst_demodulator
label: DDSTC Burst Demodulator
category: '[DDSTC]/Radios'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: profile
  hide: part
- id: hears
  label: Hears
  dtype: enum
  default: relays
  options: [relays, source]
  option_labels: [The relays, The source]
- id: readings
  label: Readings port
  dtype: enum
  default: shown
  options: [shown, hidden]
  option_labels: [Shown, Hidden]
  hide: part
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
  dtype: complex
  multiplicity: ${ antennas }
- domain: message
  id: readings
  optional: true
  hide: ${ readings == 'hidden' }

asserts:
- ${ "Profile must name a DDSTC Profile block" and hasattr(profile, 'slot_samples') }
- ${ "Antennas is 1 or 2" and antennas in (1, 2) }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    gr_ddstc.burst_demodulator(${profile}, **{'hears': '${hears}', 'antennas': ${antennas}})

documentation: |-
  Samples from a USRP Source in, the stream that went into the DDSTC Burst Modulator out. Each frame comes out times one unknown gain, plus noise, which is the channel that the paper assumes. It finds the bursts and recovers their carrier, clock and timing, and does not equalise.

  At the destination it hears the relays: connect a DDSTC Decoder. At a relay it hears the source: connect a DDSTC Relay or blocks of your own, and then a DDSTC Burst Modulator.

  With 2 Antennas, connect both channels of one USRP Source, and both outputs to a decoder with 2 antennas.

  The port readings gives a dictionary for each burst, for a DDSTC Link Monitor. The function counts gives the bursts delivered and lost.

file_format: 1
