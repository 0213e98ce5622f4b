def render_report(tracker):
    return ""
