# The daemon has applied hold time and hysteresis already, so the station rules have no `for`.
# They take their `severity` label, alarm or warning, from the metric.
groups:
  - name: navtwin-stations
    rules:
      - alert: NavtwinBearingShift
        expr: navtwin_alert_active{alert="bearing_shift"} == 1
        annotations:
          summary: "{{ $labels.station }}: the bearing at monitor {{ $labels.monitor }} is out of tolerance"
      - alert: NavtwinAngleShift
        expr: navtwin_alert_active{alert="angle_shift"} == 1
        annotations:
          summary: "{{ $labels.station }}: the angle at monitor {{ $labels.monitor }} is out of tolerance"
      - alert: NavtwinModulationDrop
        expr: navtwin_alert_active{alert="modulation_drop"} == 1
        annotations:
          summary: "{{ $labels.station }}: the modulation at monitor {{ $labels.monitor }} is down"
      - alert: NavtwinIdentLost
        expr: navtwin_alert_active{alert="ident_lost"} == 1
        annotations:
          summary: "{{ $labels.station }}: monitor {{ $labels.monitor }} does not hear the right ident"
      - alert: NavtwinSignalInvalid
        expr: navtwin_alert_active{alert="signal_invalid"} == 1
        annotations:
          summary: "{{ $labels.station }}: monitor {{ $labels.monitor }} finds no valid signal"
      - alert: NavtwinOffAir
        expr: navtwin_alert_active{alert="off_air"} == 1
        annotations:
          summary: "{{ $labels.station }}: the station is off the air"
      - alert: NavtwinElementFault
        expr: navtwin_alert_active{alert="element_fault"} == 1
        annotations:
          summary: "{{ $labels.station }}: {{ $labels.fault }}"
      - alert: NavtwinAccuracyLimit
        expr: navtwin_alert_active{alert="accuracy_limit"} == 1
        annotations:
          summary: "{{ $labels.station }}: the predicted error is near or past its limit"
      - alert: NavtwinUnexplainedShift
        expr: navtwin_alert_active{alert="unexplained_shift"} == 1
        annotations:
          summary: "{{ $labels.station }}: the known faults do not explain the angle at monitor {{ $labels.monitor }}"
      - alert: NavtwinPhaseSlope
        expr: navtwin_alert_active{alert="phase_slope"} == 1
        annotations:
          summary: "{{ $labels.station }}: monitor {{ $labels.monitor }} sees a phase slope across the array"
      - alert: NavtwinReadbackMismatch
        expr: navtwin_alert_active{alert="readback_mismatch"} == 1
        annotations:
          summary: "{{ $labels.station }}: {{ $labels.fault }}"
      - alert: NavtwinDrift
        expr: navtwin_alert_active{alert="drift"} == 1
        annotations:
          summary: "{{ $labels.station }}: the bearing at monitor {{ $labels.monitor }} drifts towards its limit"
      - alert: NavtwinChangeover
        expr: navtwin_alert_active{alert="changeover"} == 1
        annotations:
          summary: "{{ $labels.station }}: another transmitter has taken over"
      - alert: NavtwinMonitorSilent
        expr: navtwin_alert_active{alert="monitor_silent"} == 1
        annotations:
          summary: "{{ $labels.station }}: monitor {{ $labels.monitor }} sends no new readings"
      - alert: NavtwinSweepUnusable
        expr: navtwin_alert_active{alert="sweep_unusable"} == 1
        annotations:
          summary: "{{ $labels.station }}: the sweeps of monitor {{ $labels.monitor }} support no verdict"

  - name: navtwin-daemon
    rules:
      - alert: NavtwinDown
        expr: up{job="navtwin"} == 0
        for: 1m
        labels: {severity: alarm}
        annotations:
          summary: "navtwin does not answer: its stations are not watched"
      - alert: NavtwinNotReady
        expr: navtwin_ready == 0
        for: 1m
        labels: {severity: alarm}
        annotations:
          summary: "navtwin has no broker, or cannot write its store"
      - alert: NavtwinExportStalled
        expr: navtwin_export_failing == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Readings are not reaching InfluxDB; they wait in the store"
      - alert: NavtwinRejects
        expr: increase(navtwin_rejects_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Messages are rejected as {{ $labels.reason }}; see /api/v1/rejects"
