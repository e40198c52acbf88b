id: ddstc_error_history
label: DDSTC Error History
category: '[DDSTC]/Measuring'
flags: [python, need_qt_gui]

parameters:
- id: labels
  label: Inputs
  dtype: raw
  default: "['Bits', 'Codewords']"
- id: seconds
  label: History (s)
  dtype: real
  default: '30'
  hide: part
- id: average
  label: Average (s)
  dtype: real
  default: '0.5'
- id: floor
  label: Lowest rate
  dtype: real
  default: 1e-5
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: stream
  dtype: float
  multiplicity: ${ len(labels) if isinstance(labels, (list, tuple)) and 1 <= len(labels) <= 8 else 2 }

asserts:
- ${ "Inputs is a list of 1 to 8 names" and isinstance(labels, (list, tuple)) and 1 <= len(labels) <= 8 }
- ${ "The history lasts 1 to 3600 seconds" and 1 <= seconds <= 3600 }
- ${ "The average lasts from 0.01 seconds to the whole history" and 0.01 <= average <= seconds }
- ${ "The lowest rate lies between 1e-12 and 0.1" and 1e-12 <= floor <= 0.1 }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    gr_ddstc.error_history(${labels}, ${seconds}, ${average}, ${floor})
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Draws the outputs of DDSTC Error Rate blocks against time, on a logarithmic axis. Inputs has a name for each.

  Each point is the mean of the values of the last Average seconds, so a change shows in full after that time. A rate of 0 is drawn at the lowest rate.

file_format: 1
