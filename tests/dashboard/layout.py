"""Find labels that are cut off or that overlap, as the browser has drawn them."""

_FAULTS = """() => {
    const faults = [], box = element => element.getBoundingClientRect();
    const inked = element => element.textContent.trim() && box(element).width > 1;
    for (const chart of document.querySelectorAll('[data-testid="stPlotlyChart"]')) {
        const frame = box(chart), texts = [...chart.querySelectorAll("svg text")].filter(inked);
        texts.forEach((text, i) => {
            const a = box(text);
            const out = Math.max(
                frame.left - a.left, a.right - frame.right,
                frame.top - a.top, a.bottom - frame.bottom
            );
            if (out > 1) faults.push(`clipped: ${text.textContent}`);
            for (const other of texts.slice(0, i)) {
                const b = box(other);
                const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
                const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
                if (across > 1 && down > 3)
                    faults.push(`overlap: ${text.textContent} / ${other.textContent}`);
            }
        });
    }
    for (const element of document.querySelectorAll("p, span, div, input")) {
        const cuts = element.matches("input")
            || getComputedStyle(element).textOverflow === "ellipsis";
        if (cuts && element.clientWidth > 20 && element.scrollWidth > element.clientWidth + 1)
            faults.push(`clipped: ${element.value || element.textContent}`);
    }
    const main = document.querySelector('[data-testid="stMain"]');
    if (main.scrollWidth > main.clientWidth) faults.push("the page scrolls sideways");
    return faults;
}"""
_WITHOUT_HELP = """() => [...document.querySelectorAll(
        ".stButton, .stDownloadButton, .stSlider, .stSelectbox, .stNumberInput, .stTextInput,"
        + ".stDateInput, .stRadio, .stCheckbox, .stFileUploader"
    )]
    .filter(control => control.innerText.trim())  // a tick box in a list has no room for either
    .filter(control => !control.querySelector('[data-testid^="stTooltip"]'))
    .map(control => `no help: ${control.innerText}`)
"""


def layout_faults(visitor):
    return visitor.page.evaluate(_FAULTS)


def controls_without_help(visitor):
    """The labels of controls that have neither a help icon nor a tooltip of their own."""
    return visitor.page.evaluate(_WITHOUT_HELP)
