import { ROW_HEIGHT } from './entry-table.js'

/** The panel's style sheet. Its colours follow the page's `color-scheme`. */
export const styles = `
:host {
  all: initial; display: block; container-type: inline-size; color-scheme: inherit;
  --text: light-dark(#1c2330, #e6eaf2); --muted: light-dark(#5a6578, #9aa5b8);
  --back: light-dark(#fff, #161b25); --raised: light-dark(#f3f5f9, #1f2633); --line: light-dark(#dde2eb, #2f394b);
  --memory: light-dark(#0a7a54, #43d6a0); --disk: light-dark(#2b5fd9, #7fa8ff); --warn: light-dark(#a84b00, #ffb066);
  --mono: 12px ui-monospace, Menlo, Consolas, monospace;
}
:host([floating]) {
  position: fixed; z-index: 2147483647; right: 12px; bottom: 12px; width: min(900px, 100vw - 24px);
  color-scheme: light dark; pointer-events: none;
}
:host([floating]) details { max-height: 85vh; overflow: auto; box-shadow: 0 8px 32px #0004; pointer-events: auto }
:host([floating]) details:not([open]) { width: fit-content; margin-left: auto }
* { box-sizing: border-box; margin: 0; min-width: 0 }
[hidden], [role=alert]:empty { display: none !important }
:focus-visible { outline: 2px solid var(--disk); outline-offset: -2px }
details {
  font: 13px/1.45 system-ui, sans-serif; font-variant-numeric: tabular-nums; color: var(--text);
  background: var(--back); border: 1px solid var(--line); border-radius: 10px; overflow: hidden;
}
summary { padding: 9px 12px; cursor: pointer; overflow-wrap: anywhere }
[role=status] { margin-left: 10px; color: var(--warn) }
[data-state=persistent], [data-tier=memory] { color: var(--memory) }
[data-tier=disk] { color: var(--disk) }
[role=alert] { padding: 0 12px 10px; color: var(--warn); overflow-wrap: anywhere }
h3 { font-size: 13px }
section p, output, .head, .stale { color: var(--muted) }
.summary { display: grid; grid-template-columns: repeat(auto-fit, minmax(220px, 1fr)); gap: 8px; padding: 0 12px 12px }
.summary section { padding: 8px 10px; border-radius: 8px; background: var(--raised) }
.summary h3 { display: flex; justify-content: space-between }
meter { width: 56px; margin-right: 8px }
.body { display: grid; grid-template-columns: 2fr 1fr; border-top: 1px solid var(--line) }
label { display: flex; gap: 10px; align-items: center; padding: 8px 12px }
input, button {
  font: inherit; color: inherit; padding: 4px 10px; background: var(--raised);
  border: 1px solid var(--line); border-radius: 6px;
}
input { flex: 1 }
button { flex: none; cursor: pointer }
[role=grid]:focus-visible { outline-offset: 0 }
.scroller { height: ${10 * ROW_HEIGHT}px; overflow-anchor: none; outline: 0 }
.scroller, .head { overflow: hidden auto; scrollbar-gutter: stable }
.scroller > div { position: relative; overflow: hidden }
.rows { position: absolute; left: 0; right: 0; cursor: pointer }
[role=row] {
  display: grid; grid-template-columns: 3fr 7.5ch 12ch 6.5ch 9.5ch 1.5fr; gap: 8px; padding: 0 12px;
  height: ${ROW_HEIGHT}px; align-items: center;
}
[role=row] span { overflow: hidden; white-space: pre; text-overflow: ellipsis }
[role=row] :nth-child(4), [role=row] :nth-child(5) { text-align: right }
[role=row] :nth-child(6) { padding-left: 10px }
.rows span:first-child, .entry h3, pre { font: var(--mono) }
.rows [role=row]:hover { background: var(--raised) }
.rows [role=row][aria-selected=true] { background: var(--line) }
.stale :nth-child(3) { color: var(--warn) }
.entry {
  display: flex; flex-direction: column; gap: 6px; padding: 8px 12px; contain: size;
  border-left: 1px solid var(--line); overflow-wrap: anywhere;
}
.entry header { display: flex; gap: 6px; align-items: center }
.entry h3 { flex: 1; font-weight: 700 }
.entry h3, .entry p { max-height: 60px; overflow: auto; flex-shrink: 0 }
pre { flex: 1; padding: 8px; overflow: auto; white-space: pre-wrap; border-radius: 6px; background: var(--raised) }
@container (width < 860px) {
  .body { grid-template-columns: 1fr }
  .entry { height: 220px; border-left: 0; border-top: 1px solid var(--line) }
}
@container (width < 560px) {
  [role=row] { grid-template-columns: 1fr 7.5ch 6.5ch 9.5ch }
  [role=row] :nth-child(3), [role=row] :nth-child(6) { display: none }
}
`
