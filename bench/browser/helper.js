// The script of the workers and tabs that a scenario starts.
import { firstHit, firstMiss } from './scenarios/growth.js'
import { openAndLoad } from './scenarios/loads.js'
import { fillLarge } from './scenarios/long-tasks.js'
import { tabTasks } from './scenarios/tabs.js'
import { failOnErrors } from './support/measure.js'
import { timeConstruction, timeMemory } from './support/memory-work.js'
import { answer } from './support/remote.js'

failOnErrors()
if (globalThis.document) answer(new BroadcastChannel(location.hash.slice(1)), tabTasks)
else answer(globalThis, { firstHit, firstMiss, openAndLoad, fillLarge, timeConstruction, timeMemory })
