import { moduleWith } from '../../../support/examples.js'
import { manifestOf } from './host.js'

/** Publishes `files` with a guide's worker, whose manifest is filled in as a build tool would. */
export function publishWorker(host, code, files) {
  host.publish(files)
  host.routes['/sw.js'] = moduleWith(code.replace('self.__WB_MANIFEST', JSON.stringify(manifestOf(files))))
}
