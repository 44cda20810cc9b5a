#let data = json("report.json")
#let tones = (good: rgb("#0b7a3b"), bad: rgb("#b71c1c"))
#let quiet = luma(90)

#set document(title: data.title)
#set text(font: "DejaVu Sans", size: 8.5pt)
#set page(paper: "a4", margin: (x: 18mm, y: 20mm), footer: context text(7pt, quiet, grid(
  columns: (1fr, auto), data.byline, counter(page).display("1 / 1", both: true),
)))
#set heading(numbering: "1")
#show heading: set text(12pt)
#show heading: set block(above: 1.8em, below: 0.9em)
#pdf.attach("design.toml", relationship: "source", mime-type: "application/toml", description: "The design file")

#let banner(tone, body) = block(width: 100%, inset: 8pt, fill: tone.lighten(91%), stroke: (left: 3pt + tone), body)

#let subtitle(title) = block(sticky: true, above: 1.4em, below: 0.6em, strong(title))

#let listing(item) = {
  if item.title != "" { subtitle(item.title) }
  let columns = if item.shares.len() > 0 { item.shares.map(share => share * 1fr) } else {
    (auto,) * (item.header.len() - 1) + (1fr,)
  }
  set text(7.5pt)
  set table.cell(breakable: false)
  show table: block.with(breakable: item.rows.len() > 16)
  table(
    columns: columns, inset: (x: 4pt, y: 3.5pt), stroke: (_, y) => (bottom: if y == 0 { 0.6pt } else { 0.3pt + luma(210) }),
    table.header(..item.header.map(strong)),
    ..item.rows.zip(item.marks).map(((row, mark)) => {
      (if mark == "" { row.first() } else { text(tones.at(mark), strong(row.first())) }, ..row.slice(1))
    }).flatten(),
  )
}

#block(text(19pt, strong(data.title)))
#text(quiet)[Phase-locked loop design report]
#if data.notes != "" { par(data.notes) }
#banner(if data.passed { tones.good } else { tones.bad })[#text(11pt, strong(data.verdict)) \ #data.verified]

#for chapter in data.chapters {
  heading(chapter.title)
  for item in chapter.blocks {
    if item.kind == "table" { listing(item) }
    if item.kind == "text" {
      if item.title != "" { subtitle(item.title) }
      par(item.text)
    }
    if item.kind == "warning" { banner(rgb("#b26a00"))[*Warning.* #item.text] }
    if item.kind == "picture" {
      block(breakable: false, below: 1.4em, {
        image(item.file, width: 100%, alt: item.description)
        if item.caption != "" { block(above: 0.4em, text(7.5pt, quiet, item.caption)) }
      })
    }
  }
}

= Design file
#block(sticky: true)[It is also attached to this PDF as `design.toml`. Open it in Lockscape to reproduce every result.]
#block(width: 100%, inset: 8pt, fill: luma(246), breakable: data.design.split("\n").len() > 45, text(8pt, raw(data.design, block: true)))
