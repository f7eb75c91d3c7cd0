export { onInstallProgress } from './installing/progress.js'
export { serveOffline } from './serve-offline.js'

export type {
  InstallProgress,
  ManifestEntry,
  OfflineApp,
  OfflineOptions,
  OfflineRoute,
  RouteContext,
} from './types.js'
