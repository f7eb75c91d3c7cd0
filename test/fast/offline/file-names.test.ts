import { expect, test } from 'vitest'
import { resolveName } from '../../../src/offline/release/file-names.js'

test.for([
  ['C# notes/a.txt', '/app/C%23%20notes/a.txt'],
  ['Why?.html', '/app/Why%3F.html'],
  ['Help:Contents.html', '/app/Help:Contents.html'],
  ['a%20b 5%.txt', '/app/a%20b%205%25.txt'],
  ['font.svg#font.name', '/app/font.svg'],
  ['font.eot?#iefix', '/app/font.eot?'],
  ['index.html#v1.2', '/app/index.html'],
  ['/#/users/jo.doe', '/'],
  ['/?/users/jo.doe', '/?/users/jo.doe'],
  ['download?report.pdf', '/app/download?report.pdf'],
  ['image?src=a.png#b.c', '/app/image?src=a.png'],
  ['https://app.test/c#.svg', '/c%23.svg'],
])('the manifest entry %s is fetched from %s', ([name, path]) => {
  expect(resolveName(name, 'https://app.test/app/sw.js').href).toBe(`https://app.test${path}`)
})
