// Gets the three browsers if they are missing, and prints where each one is.
import { ENGINES, findBrowser } from './find.js'

for (const engine of ENGINES) console.log(`${engine}: ${await findBrowser(engine)}`)
